"""The stages of a day, one module each, and what they hand over."""
