"""The steps of `simulate` and `reduce`."""
