"""Whether the waveform keeps its shape. A change of shape would pass for a change of phase."""

from collections.abc import Sequence

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.phase.signals.extended.imprints import Imprint
from hpcphase.phase.signals.extended.model import WaveModel
from hpcphase.phase.signals.extended.sidebands import Sidebands

BEYOND_CHANCE, MISFIT = 1.8, 0.05  # times the misfit by chance; of what the phase takes up
FLAT_TO_STEEP, NOISE_MARGIN = 3.0, 1.4  # ratios of root mean squares


def is_reshaped(imprints: Sequence[Imprint]) -> bool:
    """Whether another rhythm does something to the cycles that no phase explains."""
    return any(it.misfit > max(BEYOND_CHANCE * it.chance, MISFIT * it.phase) for it in imprints)


def is_rough(model: WaveModel, change: Floats, order: int, noise: float) -> bool:
    """Whether the speed varies mostly where the waveform is flat, beyond what noise explains.

    There a ripple needs a large change of phase, and a true change of phase hardly shows.
    """
    points, folding = len(model.waveform), model.folding
    variance = (points * np.gradient(change - folding.times() / folding.period, axis=1)).var(axis=0)
    by_noise = (NOISE_MARGIN * noise * Sidebands(model.waveform, order).speed_error()) ** 2
    flat, *_, steep = np.array_split(np.argsort(np.abs(model.slope())), 4)
    return bool((variance - by_noise)[flat].mean() > FLAT_TO_STEEP**2 * variance[steep].mean())
