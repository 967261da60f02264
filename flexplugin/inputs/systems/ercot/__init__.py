"""A synthetic system with the size, fleet and weather of ERCOT in 2018."""
