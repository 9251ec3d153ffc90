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
    def r_inf(self) -> float:
        """The steady state that r approaches during a transmitter pulse."""
        return self.alpha / self.rate_constant

    @property
    def rate_constant(self) -> float:
        """The rate constant of that approach."""
        return self.alpha + self.beta

    def waveform(self, period: float, points: int) -> Floats:
        """r at evenly spaced times over one period of regular firing, starting at the spike."""
        time, pulse = np.arange(points) * period / points, min(self.pulse, period)
        rise, fall = np.exp(-self.rate_constant * pulse), np.exp(-self.beta * (period - pulse))
        peak = self.r_inf * (1 - rise) / (1 - rise * fall)
        during = self.r_inf + (peak * fall - self.r_inf) * np.exp(-self.rate_constant * time)
        return np.where(time < pulse, during, peak * np.exp(-self.beta * np.abs(time - pulse)))
