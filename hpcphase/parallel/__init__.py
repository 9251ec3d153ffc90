"""Parallel execution on Dask, MPI and Slurm. No other package imports Dask or mpi4py."""
