"""Inferred coupling functions beside the reduction's: scripts/benchmark theory"""

import tempfile
from pathlib import Path

import numpy as np

import hpcphase
from hpcphase.results import fourier
from scripts.benchmarks.common import row

SEEDS = (501, 502, 503)


def weakly_inhibited(model: str, low: float, high: float, noise: float, weight: float) -> dict:
    cells = {
        "model": model,
        "count": 16,
        "drive": {"low": low, "high": high},
        "noise": {"V": noise},
    }
    link = {
        "in_degree": 3,
        "weight": weight,
        "synapse": {"alpha": 5, "beta": 0.18, "reversal": -75},
    }
    return {"duration": 32000, "warmup": 200, "cells": {"all": cells}, "links": {"all": link}}


NETWORKS = {
    "gp64_a": "configs/networks/gp64_a.toml",
    "gp64_b": "configs/networks/gp64_b.toml",
    "16 Hodgkin-Huxley": weakly_inhibited("hodgkin_huxley", 20, 40, 0.3, 0.02),
    "16 fast-spiking": weakly_inhibited("fast_spiking", 5, 7, 0.3, 0.01),
    "16 Morris-Lecar": weakly_inhibited("morris_lecar", 8.5, 9.5, 0.05, 0.001),
}


def compare(network: str | dict, seed: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        hpcphase.simulate(network, Path(folder, "run.zarr"), overrides={"seed": seed})
        result = hpcphase.infer(Path(folder, "run.zarr"))
    links = result.true_connected.values
    cos, sin, mean, sd, distance = (
        result[name].values[links]
        for name in ("true_cos", "true_sin", "coupling", "coupling_sd", "l2_distance")
    )
    theory = fourier.evaluate(cos, sin, result.phase.values)
    return [
        result.mcc.item(),
        distance.mean(),
        np.median(distance / fourier.strength(cos, sin)),
        np.median((mean * theory).sum(axis=1) / (theory**2).sum(axis=1)),
        np.mean(np.abs(mean - theory) < fourier.BAND * sd),
    ]


def main() -> None:
    row(
        "Network", "MCC", "L² distance", "Over Γ's size", "Size over theory's", "Theory in the band"
    )
    for name, network in NETWORKS.items():
        row(name, *np.mean([compare(network, seed) for seed in SEEDS], axis=0))


if __name__ == "__main__":
    main()
