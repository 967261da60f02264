"""Runs a study's cases day by day, and settles them."""
