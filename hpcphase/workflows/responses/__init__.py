"""The steps of `prc`."""
