"""The driver's memory and the store's files: scripts/benchmark study_scale [CELLS]

Every cell is a fit of its own, to four of a recording's 24 units.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

import hpcphase
from scripts.benchmarks.common import row
from tests.synthetic.examples import phase_network

STUDY = """
recording = "spikes.csv"
truth = "truth.csv"
fixed = {{ method = "conjugate", harmonics = 1, observed = 4, targets = 1 }}
axes = {{ cycles = [100, 200, 300, 400], sampling_run = {{ from = 1, to = {runs} }} }}
"""


def main(cells: str = "100000") -> None:
    with tempfile.TemporaryDirectory() as folder:
        phase_network(0, cycles=450).save(folder)
        (study := Path(folder, "study.toml")).write_text(STUDY.format(runs=int(cells) // 4))
        out, peak, began = Path(folder, "out.zarr"), 0, time.perf_counter()
        command = [sys.executable, "-m", "hpcphase", "sweep", study, "-o", out]
        driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while driver.poll() is None:
            with suppress(OSError, IndexError):  # the kernel's own record of the peak
                status = Path(f"/proc/{driver.pid}/status").read_text()
                peak = 1024 * int(status.split("VmHWM:")[1].split()[0])
            time.sleep(0.05)
        seconds, result = time.perf_counter() - began, hpcphase.open_result(out)
        files = sum(path.is_file() for path in out.rglob("*"))
        row("Cells", "Distinct fits", "Failed", "Tasks", "Seconds", "Driver's GB", "Files")
        counts = result.error.size, result.fits, result.failed_cells, result.tasks
        row(*counts, seconds, peak / 1e9, files)


if __name__ == "__main__":
    main(*sys.argv[1:])
