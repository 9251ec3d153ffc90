"""A target's speed over short steps, regressed on Fourier terms in any of the phases."""
