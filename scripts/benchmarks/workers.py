"""What a second worker gains, and what a task costs the driver: scripts/benchmark workers"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from hpcphase.io.stores.journal import Journal
from hpcphase.parallel.graph import Node, run_graph
from hpcphase.parallel.workers import Workers, local_client
from hpcphase.workflows.studies.tasks import LONGEST, SHORTEST
from scripts.benchmarks.common import row, timed, warm_up

EMPTY_TASKS = 3000
STUDY = "configs/studies/smoke.toml", "--set=seed={from=1,to=10}"


def whole_command(workers: int, folder: str) -> float:
    out = ["-o", Path(folder, f"{workers}.zarr"), f"--workers={workers}"]
    command = [sys.executable, "-m", "hpcphase", "sweep", *STUDY, *out]
    return timed(subprocess.run, command, capture_output=True, check=True)[1]


def driver_seconds(folder: str) -> float:
    """Processor time for each task, in the process that holds the scheduler and the journal."""
    journal = Journal(Path(folder))
    nodes = [Node(str(number), (), lambda: list) for number in range(EMPTY_TASKS)]
    with local_client(2) as client:
        began = time.process_time()
        for ended in run_graph(nodes, Workers(client)):
            journal.append(*({"task": name, "error": ""} for name, _ in ended))
        return (time.process_time() - began) / EMPTY_TASKS


def main() -> None:
    warm_up()
    with tempfile.TemporaryDirectory() as folder:
        two, one = whole_command(2, folder), whole_command(1, folder)
        row("Seconds: one worker", "Two", "Times as fast")
        row(one, two, one / two)
        each = driver_seconds(folder)
    row("Driver's ms a task", f"Workers fed by tasks of {SHORTEST} s", f"Of {LONGEST} s")
    row(1000 * each, int(SHORTEST / each), int(LONGEST / each))


if __name__ == "__main__":
    main()
