"""Negative controls: decoys that cannot be causes, and what they say of the links."""
