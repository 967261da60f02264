"""Imbalance reserve, which the operator buys against the error of net load."""
