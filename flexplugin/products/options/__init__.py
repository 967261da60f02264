"""Flexibility options, which the flexibility auction trades."""
