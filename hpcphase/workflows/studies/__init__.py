"""A study: a grid of conditions, planned as tasks, run on Dask, and gathered in one dataset."""
