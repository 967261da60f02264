"""The market products, one folder each, and the hooks by which the simulator calls them."""
