#!/bin/bash
# 256 pallidal neurons for 5,000 cycles. Submit it from the checkout, with hpcphase and its mpirun
# on the PATH. The arguments go to `hpcphase simulate`, and a second submission resumes.
#
#     sbatch jobs/simulate_256_cells.sbatch -o gp256.zarr
#
#SBATCH --job-name=hpcphase-simulate
#SBATCH --nodes=1
#SBATCH --ntasks=4
#SBATCH --mem-per-cpu=1G
#SBATCH --time=00:15:00
set -euo pipefail
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 NUMBA_NUM_THREADS=1

# With a delay, ranks exchange spikes once in many steps.
mpirun -n "$SLURM_NTASKS" hpcphase simulate configs/networks/gp256_a.toml \
    --set duration=160000 --set delay=1 "$@"
