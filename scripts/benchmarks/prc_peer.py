"""The PRC sampler beside NumPyro's NUTS, on one core each: scripts/benchmark prc_peer"""

import os
import tempfile

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import xarray as xr
from arviz_stats.base import array_stats
from numpyro.infer import MCMC, NUTS, init_to_value

import hpcphase
from hpcphase.response.curve import BINS, bin_centres, second_differences
from scripts.benchmarks.common import pulse_trials, row, timed

WARMUP, DRAWS = 1000, 2000


def model(ours: xr.DataTree) -> None:
    """The same posterior, with the curve interpolated, and non-centred for the sake of NUTS."""
    pulse, interval, ladder = (ours[it].values for it in ("pulse_time", "interval", "ladder_sigma"))
    roughness, modes = np.linalg.eigh(second_differences(BINS) @ second_differences(BINS))
    sigma = numpyro.sample("sigma", dist.Uniform(ladder[0], ladder[-1]))
    slack = numpyro.sample("slack", dist.Uniform(0, 0.2))  # 1 / d
    amounts = numpyro.sample("amounts", dist.Normal().expand([BINS - 1]))
    level = numpyro.sample("level", dist.Normal(0, 100))
    curve = numpyro.deterministic(
        "prc", level + slack * (modes[:, 1:] / np.sqrt(roughness[1:])) @ amounts
    )

    period = pulse + numpyro.sample(
        "wait", dist.ImproperUniform(dist.constraints.positive, (), pulse.shape)
    )
    prior = dist.Normal(ours["period"].item(), ours["period_sd"].item())
    expected = jnp.interp(2 * np.pi * pulse / period, bin_centres(), curve, period=2 * np.pi)
    fit = dist.Normal(expected, sigma).log_prob(2 * np.pi * (1 - interval / period))
    numpyro.factor("trials", jnp.sum(fit + prior.log_prob(period) - jnp.log(period)))


def by_nuts(ours: xr.DataTree) -> tuple[np.ndarray, float]:
    """The draws and their seconds. It starts at our answer, and its warm-up is not timed."""
    start = {
        "wait": ours["hidden_period"].values - ours["pulse_time"].values,
        "sigma": ours["sigma"].item(),
    }
    kernel = NUTS(
        lambda: model(ours),
        init_strategy=init_to_value(values=start | {"slack": 0.015, "level": 0.7}),
    )
    sampler = MCMC(kernel, num_warmup=WARMUP, num_samples=DRAWS, progress_bar=False)
    sampler.warmup(jax.random.key(0))
    jax.block_until_ready(sampler.post_warmup_state)

    def sample() -> np.ndarray:
        sampler.run(jax.random.key(1))
        return np.asarray(sampler.get_samples()["prc"])

    return timed(sample)


def main(folder: str) -> None:
    hpcphase.prc(pulse_trials(folder, 500), iterations=100)  # so that compiling is not timed
    row("Seed", "Least ESS a second: ours", "NUTS", "Ratio", "Largest gap between the means (rad)")
    for seed in (501, 502, 503):
        ours, seconds = timed(hpcphase.prc, pulse_trials(folder, seed), prior="normal")
        draws, their_seconds = by_nuts(ours)
        rate = ours["ess"].min().item() / seconds
        theirs = array_stats.ess(draws[None], chain_axis=0, draw_axis=1).min() / their_seconds
        row(
            seed, rate, theirs, rate / theirs, np.abs(draws.mean(axis=0) - ours["prc"].values).max()
        )


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    numpyro.enable_x64()
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
