"""Who pays whom: energy, products, make-whole payments and congestion rent."""
