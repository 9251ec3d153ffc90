"""The study suzuki_sizes, beside the release: scripts/benchmark sizes [NETWORK]...

Name some of its networks, such as gp128_a, for a part of it.
"""

import json
import sys
import tempfile
from pathlib import Path

import hpcphase
from scripts.benchmarks.common import RELEASE, ROOT, extract_package, row
from scripts.benchmarks.scale import HPCPHASE, measure

STUDY = ROOT / "configs/studies/suzuki_sizes.toml"
TINY = "duration=4000", "cycles=100", "observed=8", "sampling_run=1", "warmup=500", "theory=false"


def run(package: Path, out: Path, *settings: str) -> float:
    flags = [f"--set={it}" for it in settings]
    return measure([*HPCPHASE, "sweep", STUDY, "-o", out, "--overwrite", *flags], package)[0]


def main() -> None:
    networks = [f"../networks/{name}.toml" for name in sys.argv[1:]]
    chosen = [f"network={json.dumps(networks)}"] if networks else []
    with tempfile.TemporaryDirectory() as name:
        extract_package(RELEASE, release := Path(name, "release"))
        row("Code", "Seconds", "`sparse`: mean MCC by share seen", "Distance")
        for label, package in (("Now", ROOT), ("Release", release)):
            out = Path(name, f"{label}.zarr")
            run(package, out, 'network=["../networks/gp128_a.toml"]', *TINY)  # to compile
            seconds = run(package, out, *chosen)
            means = hpcphase.open_result(out).sel(estimator="sparse")[["mcc", "l2_distance"]]
            means = means.mean("sampling_run")
            row(
                label, seconds, means.mcc.values.round(3), (1e4 * means.l2_distance).values.round(2)
            )


if __name__ == "__main__":
    main()
