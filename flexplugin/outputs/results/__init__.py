"""Result files and their summaries."""
