"""The steps of `submit` and `status`."""
