"""The shipped studies at full size, timed: scripts/benchmark papers [PREFIX [FOLDER]]

The prefix is a paper's first author, or a study's whole name. Results go to output/papers.
"""

import subprocess
import sys
from pathlib import Path

import hpcphase
from scripts.benchmarks.common import row, timed


def main(prefix: str = "", folder: str = "output/papers") -> None:
    row("Study", "Cells", "Distinct fits", "Failed", "Minutes")
    total = 0.0
    for study in sorted(Path("configs/studies").glob(f"{prefix}*.toml")):
        out = Path(folder, f"{study.stem}.zarr")
        command = [sys.executable, "-m", "hpcphase", "sweep", study, "-o", out, "--overwrite"]
        seconds = timed(subprocess.run, command, stdout=subprocess.DEVNULL)[1]
        result, total = hpcphase.open_result(out), total + seconds
        row(study.stem, result.error.size, result.fits, result.failed_cells, seconds / 60)
    row("All", "", "", "", total / 60)


if __name__ == "__main__":
    main(*sys.argv[1:])
