#!/bin/bash
# Suzuki et al.'s partial observation, on the cores of one node. Submit it from the checkout, with
# hpcphase on the PATH. The arguments go to `hpcphase sweep`, and a second submission resumes.
# For many nodes, use `hpcphase submit`.
#
#     sbatch jobs/partial_observation.sbatch -o partial.zarr
#
#SBATCH --job-name=hpcphase-sweep
#SBATCH --nodes=1
#SBATCH --cpus-per-task=8
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:30:00
set -euo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1

hpcphase sweep configs/studies/suzuki_partial.toml --workers "$SLURM_CPUS_PER_TASK" "$@"
