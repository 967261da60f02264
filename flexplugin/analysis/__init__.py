"""Models that stand apart from the simulator."""
