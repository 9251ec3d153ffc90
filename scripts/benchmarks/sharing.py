"""Partial observation by `conjugate`, with shared sums and afresh: scripts/benchmark sharing

It is case A of suzuki_partial.toml. Both sides read one stored simulation, on workers that have
started, and fit the whole network once rather than once a sampling run.
"""

import tempfile
import tomllib
from pathlib import Path

import numpy as np

import hpcphase
from hpcphase.parallel.workers import local_client
from scripts.benchmarks.common import row, timed


def main() -> None:
    shipped = tomllib.loads(Path("configs/studies/suzuki_partial.toml").read_text())
    length = {"duration": shipped["fixed"].pop("duration")}
    with tempfile.TemporaryDirectory() as folder, local_client(2) as client:
        store = Path(folder, "network.zarr")
        hpcphase.simulate("configs/networks/gp64_a.toml", store, overrides=length)
        study = {"recording": store, "theory": False, "fixed": shipped["fixed"]}
        study["axes"] = shipped["axes"] | {"method": ["conjugate"]}
        hpcphase.sweep(study, overrides={"cycles": 500, "observed": 16}, cluster=client)  # compiles
        (shared, quick), (afresh, slow) = (
            timed(hpcphase.sweep, study | {"share": it}, cluster=client) for it in (True, False)
        )
    row("Distinct fits", "Shared: seconds", "Afresh", "Times as fast", "Mean gap in AUC")
    row(shared.fits, quick, slow, slow / quick, float(np.nanmean(abs(shared.auc - afresh.auc))))


if __name__ == "__main__":
    main()
