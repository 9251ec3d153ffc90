"""The only code that talks to Dask."""
