"""One module per outside format, over one table reader."""
