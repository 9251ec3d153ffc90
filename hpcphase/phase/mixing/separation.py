"""Channels split into oscillators, and how far that can be trusted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcphase.arrays import Complexes, Floats
from hpcphase.phase.mixing.crosstalk import Leaks, amplitude_changes, orbit_shape, phasors
from hpcphase.phase.mixing.reference import FEWEST_CHANNELS, Reference

MOST_UNSTEADY = 0.45  # the relative scatter of the amplitudes. That of filtered noise is 0.52.
MOST_PASSED = 0.02  # that scatter, for each channel beyond the two that a reference takes up
MOST_HARMONIC = 0.2  # of a wave's fundamental, within the band of the others
MOST_LOCKED = 0.5  # the mean phase-locking value, under a reference
MOST_ERROR = 0.08  # of a share
MOST_SHARE = 0.9  # beyond this, it is not plain which oscillator is a channel's own


@dataclass(frozen=True)
class Separation:
    """The oscillators are unmixing @ channels, plus any reference. Units are `AnalyticSample`'s."""

    unmixing: Floats
    oscillators: Complexes  # (step, channel)
    reference: Reference | None = None
    leaks: Leaks | None = None  # all that were removed, if any were
    complete: bool = True  # whether the fit settled, and covers every channel that it should
    shared: float = 0.0  # the amplitude of a series that is still in all channels

    @cached_property
    def unsteadiness(self) -> float:
        """The scatter of the amplitudes, allowing for the two a step that a reference can fit."""
        count = len(self.unmixing)
        freedom = (count - 2) / count if self.reference else 1
        return float(np.sqrt(amplitude_changes(self.oscillators).var() / freedom))

    @property
    def usable(self) -> bool:
        """Whether each channel has become an oscillator, and is still mostly its own."""
        if not (self.leaks or self.reference):
            return False
        own = not self.leaks or np.abs(self.leaks.share).max() < MOST_SHARE
        return bool(own and self.unsteadiness < MOST_UNSTEADY)

    @property
    def reliable(self) -> bool:
        sure = not self.leaks or self.leaks.error.max() < MOST_ERROR
        sure = sure and (not self.reference or self._fixes_the_reference())
        return bool(self.usable and self.complete and sure and not self.shared)

    @property
    def locking(self) -> Floats:
        turn = phasors(self.oscillators)
        return np.abs(turn.conj().T @ turn) / len(turn)

    def _fixes_the_reference(self) -> bool:
        count = len(self.unmixing)
        return bool(
            count > FEWEST_CHANNELS
            # Changes of amplitude pass into the reference, and from it into the phases.
            and self.unsteadiness < MOST_PASSED * (count - 2)
            and np.abs(orbit_shape(self.oscillators)).max() < MOST_HARMONIC
            # Phases that keep their distances fit many references equally well.
            and self.locking[np.triu_indices(count, 1)].mean() < MOST_LOCKED
        )
