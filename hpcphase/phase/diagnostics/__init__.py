"""Warnings about a recording and its phases, whichever method fits it."""
