"""Timed runs by whichever hpcphase is on the path, this one or the release; see `simulator`.

For each line of standard input it runs the network from its start, and prints a line of JSON.
"""

import json
import sys
import time

import numpy as np

from hpcphase.simulation.engine import Engine
from hpcphase.workflows.networks.job import prepare_network

try:
    from hpcphase.simulation.team import Team as Communicator  # its name in the release
except ImportError:
    from hpcphase.execution.communicator import Communicator


def main(file: str, duration: str) -> None:
    network = prepare_network(file, None, None).network
    for _ in sys.stdin:
        engine, start = Engine(network, Communicator()), time.process_time()
        times, cells, _ = engine.advance(round(float(duration) / network.dt))
        seconds = time.process_time() - start
        intervals = [np.diff(times[cells == cell]).mean() for cell in range(network.size)]
        print(json.dumps([seconds, np.mean(intervals) * network.dt]), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
