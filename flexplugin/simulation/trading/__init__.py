"""How virtual traders forecast the real-time price, and how they bid on that forecast."""
