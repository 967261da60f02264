"""Market designs for scarcity pricing, as equilibria on a scenario tree."""
