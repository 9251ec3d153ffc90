"""FᵀF and Fᵀδ for one target, gathered in blocks so that F is never held."""

from collections.abc import Iterator

import numpy as np

from hpcphase.arrays import Floats, Integers, kernel
from hpcphase.coupling.conjugate.posterior import Sums
from hpcphase.phase.cycles import Cycles
from hpcphase.phase.interpolation import turns_at

BLOCK = 2000  # samples


def gather_sums(
    cycles: Cycles, target: int, sources: Integers, step: float, harmonics: int, block: int = BLOCK
) -> Sums:
    """The sums over the target's samples, with δ counted from its mean frequency.

    Columns run: 1; cos ψ and sin ψ of each source; cos 2ψ and sin 2ψ of each source; and so on. So
    fewer harmonics are a leading block. A source that is in no cycle gives zeros.
    """
    size = 2 + 2 * harmonics * len(sources)
    sums, buffer = np.zeros((size, size)), np.empty(size * block)
    own = np.array([target])
    for times in _sample_times(cycles, target, step, block):
        before, after = turns_at(cycles, own, times)[0], turns_at(cycles, own, times + step)[0]
        usable = np.isfinite(after - before)
        before, after = before[usable], after[usable]
        rows = buffer[: size * len(before)].reshape(size, len(before))
        rows[0] = 1
        _fill_harmonics(turns_at(cycles, sources, times[usable]), before, rows[1:-1])
        rows[-1] = 2 * np.pi * ((after - before) / step - 1 / cycles.mean_period[target])
        sums += rows @ rows.T
    return Sums(sums[:-1, :-1], sums[-1, :-1], float(sums[-1, -1]))


def _sample_times(cycles: Cycles, target: int, step: float, block: int) -> Iterator[Floats]:
    """In blocks, the multiples of ``step`` from each trial's start that fall in a cycle."""
    starts = cycles.starts(target)
    origin = cycles.trial_start[cycles.trial[starts]]
    first, last = (np.ceil((cycles.time[starts + k] - origin) / step) for k in (0, 1))
    passed = np.append(0, np.cumsum(last - first))
    for opening in range(0, int(passed[-1]), block):
        sample = np.arange(opening, min(opening + block, passed[-1]))
        cycle = np.searchsorted(passed, sample, side="right") - 1
        yield origin[cycle] + step * (first[cycle] + sample - passed[cycle])


@kernel
def _fill_harmonics(source_turns: Floats, target_turns: Floats, out: Floats) -> None:
    n_sources, n_samples = source_turns.shape
    for source in range(n_sources):
        cos, sin = out[2 * source], out[2 * source + 1]
        for sample in range(n_samples):
            turns = source_turns[source, sample] - target_turns[sample]
            angle = 2 * np.pi * (turns - np.rint(turns))
            cos[sample], sin[sample] = (0, 0) if np.isnan(angle) else (np.cos(angle), np.sin(angle))
        for row in range(2 * (source + n_sources), len(out), 2 * n_sources):
            lower_cos, lower_sin = out[row - 2 * n_sources], out[row - 2 * n_sources + 1]
            higher_cos, higher_sin = out[row], out[row + 1]
            for sample in range(n_samples):
                higher_cos[sample] = (
                    lower_cos[sample] * cos[sample] - lower_sin[sample] * sin[sample]
                )
                higher_sin[sample] = (
                    lower_sin[sample] * cos[sample] + lower_cos[sample] * sin[sample]
                )
