"""Spinning reserve, as the unit-commitment benchmarks define it."""
