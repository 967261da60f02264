"""One module per market product."""
