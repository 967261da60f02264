"""Production-cost simulation of flexibility products for PyPSA."""
