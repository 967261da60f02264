"""What the operator knows, and when."""
