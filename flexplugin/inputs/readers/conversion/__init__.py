"""Rewrite what the market model lacks as components that it has."""
