"""Virtual bids: day-ahead energy with nothing physical behind it."""
