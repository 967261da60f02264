"""Many days, cases and draws, spread over workers."""
