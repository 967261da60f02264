"""Regulation, responsive reserve and non-spinning reserve."""
