"""The study: its settings, their defaults, and the data that they name."""
