"""What is asked of one channel, and what it gives."""

from dataclasses import dataclass, field

import numpy as np

from hpcphase.arrays import Floats, Integers
from hpcphase.phase.signals.hilbert import Band

METHODS = ("hilbert", "protophase", "events", "extended")
FEWEST_SAMPLES = 3.9  # per cycle. Just under four, to allow for error in the estimated period.
MAINS = np.array([50, 60])  # Hz

CONSTANT, EMPTY, NO_RHYTHM = "constant", "empty", "no clear rhythm"
COARSE, REVERSED = "under four samples a cycle", "its phase runs backward"
RAMP = "a ramp, like a clock"
HARMONICS_LEAK = "a slower rhythm's harmonics leak into it"


@dataclass(frozen=True)
class PhaseRequest:
    method: str | None = None  # "hilbert", "protophase", "events" or "given"
    band: Band | None = None
    threshold: float | None = None
    uniform: bool = True  # whether to apply the protophase-to-phase transformation
    hertz: float = np.nan  # one of them in cycles a sample, if times are in seconds
    extended: bool = False  # whether a wave's Hilbert phase is then extended, if it allows that

    def is_mains(self, period: float) -> bool:
        """Whether a period in samples is that of the mains, or of its alias."""
        lines = MAINS * self.hertz
        return bool(
            np.any((lines < 1) & (np.abs(np.minimum(lines, 1 - lines) * period - 1) < 0.03))
        )


@dataclass(frozen=True)
class ChannelPhase:
    method: str = "none"
    problem: str = ""  # why there is no phase
    events: Floats = field(default_factory=lambda: np.zeros(0))  # where the phase is zero
    band: Band | None = None
    threshold: float = np.nan
    prominence: float = np.nan
    clear: bool = True
    backward: float = np.nan  # the phase's backward travel, as a fraction of its forward one
    unfiltered_backward: float = np.nan  # the same before filtering, if a filter had to be added
    silent: float = 0.0  # the fraction of samples whose amplitude is too low for a phase
    artefact: float = 0.0  # the fraction of samples that were left out as artefact
    missing: int = 0
    # (stretch, 2): the first sample of each artefact, and one past its last
    left_out: Integers = field(default_factory=lambda: np.zeros((0, 2), int))
    loud: Integers = field(default_factory=lambda: np.zeros((0, 2), int))  # see `Screened.loud`
    other_period: float = np.nan  # of a second rhythm, which was passed over
    bandwidth: float = np.nan  # where the method and the band do not tell; see `bandwidth_of`
    extension_problem: str = ""  # why a phase was not extended, or is in doubt if it was
