"""What a run leaves: result files, solved networks and the report."""
