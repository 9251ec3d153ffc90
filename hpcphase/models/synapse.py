"""The kinetic synapse of Destexhe, Mainen and Sejnowski (1994)."""

import numpy as np

from hpcphase.arrays import Floats
from hpcphase.schema import Number, Positive, Schema


class Synapse(Schema):
    """dr/dt = α T (1 - r) - β r, with T = 1 for a ``pulse`` after each spike, and else 0.

    The current into the target is weight · r · (reversal - V).
    """

    alpha: Positive
    beta: Positive
    reversal: Number
    pulse: Positive = 1.0

    @property
    def ceiling(self) -> float:
        """What r tends to during a pulse."""
        return self.alpha / self.rising

    @property
    def rising(self) -> float:
        """The rate at which it does."""
        return self.alpha + self.beta

    def waveform(self, period: float, points: int) -> Floats:
        """r at even times over one period of steady firing, from the spike."""
        time, pulse = np.arange(points) * period / points, min(self.pulse, period)
        rise, fall = np.exp(-self.rising * pulse), np.exp(-self.beta * (period - pulse))
        peak = self.ceiling * (1 - rise) / (1 - rise * fall)
        during = self.ceiling + (peak * fall - self.ceiling) * np.exp(-self.rising * time)
        return np.where(time < pulse, during, peak * np.exp(-self.beta * np.abs(time - pulse)))
