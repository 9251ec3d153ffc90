"""What a rank sets up before the sampler's loop."""

from functools import cache

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.compiler.machine import MachineCode
from hpcphase.execution.communicator import Communicator
from hpcphase.response.posterior import Posterior
from hpcphase.response.sampler.curves import draw_curves, empty_batch
from hpcphase.response.sampler.hidden_periods import accumulate_bins, metropolis, propose_jumps
from hpcphase.response.sampler.randomness import PAIR, fill_exponentials, fill_normals
from hpcphase.response.sampler.state import (
    STATISTICS,
    Ladder,
    SamplerWorkspace,
    SwapExchange,
    VectorCode,
)
from hpcphase.response.sampler.swaps import SWAP_ROUNDS
from hpcphase.response.sampler.vector_code import LANES, compile_vector_code

WIDE_STEP = 2.0  # in deviations of the prior. At one, a replica can stay in a false mode for long.
NORMALS_FOR_D = 3


@cache
def machine_code() -> dict[str, MachineCode]:
    steps = accumulate_bins, draw_curves, metropolis, propose_jumps
    return {
        it.__name__: compile_vector_code(it) for it in (fill_normals, fill_exponentials, *steps)
    }


def padded(values: Floats) -> Floats:
    """A copy whose last axis, of trials, is filled with zeros to whole vectors."""
    *others, trials = values.shape
    copy = np.zeros((*others, _rounded_up(trials, LANES)))
    copy[..., :trials] = values
    return copy


def padded_model(model: Posterior) -> Posterior:
    return model._replace(
        pulse_bin=padded(model.pulse_bin),
        interval_phase=padded(model.interval_phase),
        max_frequency=padded(model.max_frequency),
        inlier_odds=padded(model.inlier_odds),
    )


def set_up(
    model: Posterior,
    ladder: Ladder,
    communicator: Communicator,
    swap_every: int,
    code: dict[str, MachineCode],
) -> tuple[SamplerWorkspace, SwapExchange]:
    """The ``code`` must outlive them, since they hold only its addresses."""
    size, trials = ladder.steps.shape
    bounds = np.arange(communicator.size + 1) * size // communicator.size
    shares = bounds[1:] - bounds[:-1]
    # Every rank sends as many rows as the one with the most replicas.
    send = np.zeros((shares.max(), STATISTICS))
    rows = np.arange(len(send)) < shares[:, None]
    wide_steps = padded(np.full(trials, WIDE_STEP * model.prior_cv))
    workspace = SamplerWorkspace(
        first=int(bounds[communicator.rank]),
        statistics=send[: shares[communicator.rank]],
        trials=trials,
        code=VectorCode(**{name: each.address for name, each in code.items()}),
        batch=empty_batch(model.bins, _rounded_up(model.bins + NORMALS_FOR_D, PAIR)),
        wide_steps=wide_steps,
        scratch=np.zeros_like(wide_steps),
    )
    slopes = _slopes(ladder)
    return workspace, SwapExchange(
        every=swap_every,
        gather=communicator.gather,
        context=communicator.context,
        length=send.size,
        received=np.zeros((rows.size, STATISTICS)) if communicator.gather else send,
        row=np.flatnonzero(rows),
        gaps=slopes[1:] - slopes[:-1],
        replica_at=np.zeros(size, np.int64),
        exponentials=np.zeros(_rounded_up(SWAP_ROUNDS // 2 * size, PAIR)),
    )


def _slopes(ladder: Ladder) -> Floats:
    """(rung, STATISTICS) of the log density. Each inlier gives it a factor 1 / σ.

    A d that is sampled belongs to the replica, and so has no part in a swap.
    """
    stiffness = np.where(np.isnan(ladder.stiffness), 0, ladder.stiffness)
    return -np.column_stack([ladder.precision, stiffness, np.log(ladder.precision)]) / 2


def _rounded_up(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple
