#!/bin/bash
# A PRC by replica exchange, with a replica on each of 32 ranks. Submit it with hpcphase and its
# mpirun on the PATH. The arguments go to `hpcphase prc`, and a second submission resumes.
#
#     sbatch jobs/prc_32_ranks.sbatch trials.csv --baseline baseline.csv -o prc.zarr
#
#SBATCH --job-name=hpcphase-prc
#SBATCH --ntasks=32
#SBATCH --mem-per-cpu=500M
#SBATCH --time=00:30:00
set -euo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1

mpirun -n "$SLURM_NTASKS" hpcphase prc --replicas 32 "$@"
