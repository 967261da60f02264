"""A study laid out in time: its days, and all that each day is given."""
