"""Delimited text and workbooks, and the small tables that go with a recording."""
