"""Contracts for differences and congestion revenue rights."""
