"""Convergence bidding: traders whose virtual bids follow the real-time price that they expect."""
