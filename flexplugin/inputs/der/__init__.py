"""Scores of distributed energy resources, from their past events."""
