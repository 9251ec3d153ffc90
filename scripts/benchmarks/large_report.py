"""The summary, the page and the exports of a made-up lean result. Argument: the units."""

import resource
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import hpcphase
from hpcphase.io.stores.store import write_store
from hpcphase.reporting.findings import findings
from scripts.benchmarks.common import row
from tests.synthetic.examples import phase_network
from tests.synthetic.large_results import enlarged


def main(units: int = 10_000) -> None:
    network = phase_network(0, units=8, inputs=2, cycles=500, inhibitory=0.25)
    small = hpcphase.infer(network.spikes, workers=1)
    with tempfile.TemporaryDirectory() as name:
        store = (folder := Path(name)) / "lean.zarr"
        write_store(enlarged(small, units, 8 * units, 30 * units), store)
        steps = {
            "summary": lambda out: out.write_text(str(findings(hpcphase.open_result(store)))),
            "report.html": partial(hpcphase.report, store),
            "curves.csv": partial(hpcphase.export, store, what="curves"),
        }
        for file in ("edges.csv", "links.graphml", "all.nc", "all.mat"):
            steps[file] = partial(hpcphase.export, store)
        row("Output", "Core seconds", "MB", "Peak memory so far (GB)")
        for file, step in steps.items():
            start = time.process_time()
            step(folder / file)
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            row(file, time.process_time() - start, (folder / file).stat().st_size / 1e6, peak)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
