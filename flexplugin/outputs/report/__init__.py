"""The report: the answer in words, figures, and the page that holds them."""
