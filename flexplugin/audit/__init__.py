"""Recheck stored results against their inputs, without the code that made them."""
