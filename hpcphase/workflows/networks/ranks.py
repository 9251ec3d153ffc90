"""How many MPI ranks a simulation can use well. docs/simulation.md has the measurements."""

from hpcphase.errors import counted
from hpcphase.execution.demands import Demands
from hpcphase.simulation.layout import steps_between_exchanges
from hpcphase.simulation.stepper import LANES
from hpcphase.workflows.networks.job import NetworkJob

CELL_STEPS = 600  # for each rank between two exchanges, so that these cost a fifth of the time
FEWEST_CELLS = 2 * LANES  # for each rank, since fewer take no less time


def ranks_that_pay(job: NetworkJob) -> Demands:
    spec = job.spec
    if copies := spec.pulses.trials if spec.pulses else spec.stimulus and spec.stimulus.sweeps:
        why = f"each rank needs {FEWEST_CELLS} of the {counted(copies, 'trial')}"
        return Demands(ranks=max(copies // FEWEST_CELLS, 1), why_ranks=why)
    steps, cells = steps_between_exchanges(job.network), job.network.size
    each = max(-(-CELL_STEPS // steps), FEWEST_CELLS)
    often = "at every step" if steps == 1 else f"every {steps} steps"
    why = f"ranks exchange spikes {often}, so each needs {each} cells, and there are {cells:,}"
    return Demands(ranks=max(cells // each, 1), why_ranks=why)
