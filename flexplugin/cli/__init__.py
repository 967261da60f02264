"""The flexplugin command: argument parsing and terminal output."""
