"""The cases, the stages of a day, and the state handed between them."""
