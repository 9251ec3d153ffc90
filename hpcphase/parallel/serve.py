"""Dask's worker command, with this package's settings. Slurm's worker jobs run it."""

import dask
from distributed.cli.dask_worker import main

from hpcphase.parallel.workers import DASK_SETTINGS

if __name__ == "__main__":
    dask.config.set(DASK_SETTINGS)
    main()
