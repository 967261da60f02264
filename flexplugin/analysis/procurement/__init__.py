"""Buying congestion relief in two auctions, before and after a forecast improves."""
