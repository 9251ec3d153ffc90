"""The root's part in a simulation: it streams what was recorded, and adds the truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hpcphase.io.stores.streams import CHUNK, Streams
from hpcphase.io.stores.workspace import Workspace
from hpcphase.results.diagnostics import diagnostic_attributes
from hpcphase.results.network_variables import MOST_DENSE_CELLS, SIMULATED
from hpcphase.results.variables import as_dataset
from hpcphase.results.wiring import sparse_weights
from hpcphase.simulation import interval_statistics
from hpcphase.simulation.diagnostics import diagnose_recording
from hpcphase.simulation.network import Network
from hpcphase.simulation.schedule import Schedule
from hpcphase.workflows.networks.job import NetworkJob


class Recorder:
    def __init__(self, job: NetworkJob, schedule: Schedule, workspace: Workspace) -> None:
        self.job, self.schedule, self.workspace = job, schedule, workspace
        self.streams = Streams(workspace.folder / "streams", job.network.time_unit)
        self.intervals = interval_statistics.new_statistics(job.network.size)
        self.restless = np.zeros(job.network.size, bool)  # fired in a trial while it should rest

    def add(self, recorded: Mapping[str, Any]) -> None:
        for name, rows in recorded.items():
            self.streams.append(name, rows)
        if len(cells := recorded.get("spike_unit", ())):
            trial = int(recorded.get("spike_trial", [0])[0])
            interval_statistics.count_spikes(self.intervals, recorded["spike_time"], cells, trial)
            if self.schedule.active is not None:
                self.restless[cells] |= ~self.schedule.active[trial, cells]

    def checkpoint(self, engine_state: Mapping[str, Any]) -> None:
        own = {"intervals": self.intervals, "restless": self.restless}
        self.workspace.save(0, {**engine_state, **self.streams.snapshot(), **own})

    def resume(self) -> dict[str, Any] | None:
        """Go back to the checkpoint, if there is one, and return it."""
        if saved := self.workspace.load(0):
            self.streams.restore(saved)
            self.intervals, self.restless = saved["intervals"], saved["restless"]
        return saved

    def publish(self) -> None:
        network, active = self.job.network, self.schedule.active
        values = interval_statistics.summarise(self.intervals) | _edges(
            network, list(self.job.spec.links)
        )
        names = np.arange(network.size).astype(str).astype(object)
        populations = [group.cell.name for group in network.groups for _ in range(group.count)]
        values |= dict.fromkeys(("unit", "target", "source"), names)
        values |= {"population": np.array(populations, object), "drive": network.drives()}
        if active is not None:
            starts = np.arange(len(active)) * self.schedule.length * network.dt
            values |= {"active": active, "trial_start": starts}

        if network.size <= MOST_DENSE_CELLS:
            self._stream_weight(values)
        result = as_dataset(values, SIMULATED, network.time_unit)
        found = diagnose_recording(
            network, result, self.intervals[interval_statistics.SHORTEST], self.restless
        )
        result.attrs = self.job.provenance("simulate") | diagnostic_attributes(found)
        self.workspace.publish(result, self.streams.finish())

    def _stream_weight(self, edges: Mapping[str, Any]) -> None:
        size = self.job.network.size
        weight, rows = sparse_weights(edges, size), CHUNK // size + 1
        for first in range(0, size, rows):
            self.streams.append("weight", weight[first : first + rows].toarray())


def _edges(network: Network, links: list[str]) -> dict[str, Any]:
    """In the order of the pathways."""
    rows = [
        np.broadcast_arrays(p.sources, p.targets, links.index(p.link), p.sign * p.weights)
        for p in network.pathways
    ]
    *whole, weight = np.concatenate([np.zeros((4, 0)), *rows], axis=1)
    source, target, link = np.array(whole, np.int32)
    return {"edge_source": source, "edge_target": target, "edge_link": link, "edge_weight": weight}
