"""What a run is given: users' files, built-in systems, forecasts and the study."""
