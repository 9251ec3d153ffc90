"""The root's part in a simulation: it streams what was recorded, and adds the truth."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from hpcphase.errors import listing
from hpcphase.io.streams import CHUNK, Streams
from hpcphase.io.variables import as_dataset
from hpcphase.io.workspace import Workspace
from hpcphase.simulation import tally
from hpcphase.simulation.network import Network
from hpcphase.simulation.schedule import Schedule
from hpcphase.workflows.network_job import NetworkJob

COARSE = 2.0  # times a model's own dt


class Recorder:
    def __init__(self, job: NetworkJob, schedule: Schedule, workspace: Workspace) -> None:
        self.job, self.schedule, self.workspace = job, schedule, workspace
        self.streams = Streams(workspace.folder / "streams", job.network.time_unit)
        self.tally = tally.new_tally(job.network.size)
        self.restless = np.zeros(job.network.size, bool)  # fired in a trial while it should rest

    def add(self, recorded: Mapping[str, Any]) -> None:
        for name, rows in recorded.items():
            self.streams.append(name, rows)
        if len(cells := recorded.get("spike_unit", ())):
            trial = int(recorded.get("spike_trial", [0])[0])
            tally.count_spikes(self.tally, recorded["spike_time"], cells, trial)
            if self.schedule.active is not None:
                self.restless[cells] |= ~self.schedule.active[trial, cells]

    def checkpoint(self, engine_state: Mapping[str, Any]) -> None:
        own = {"tally": self.tally, "restless": self.restless}
        self.workspace.save(0, {**engine_state, **self.streams.snapshot(), **own})

    def resume(self) -> dict[str, Any] | None:
        """Go back to the checkpoint, if there is one, and return it."""
        if saved := self.workspace.load(0):
            self.streams.restore(saved)
            self.tally, self.restless = saved["tally"], saved["restless"]
        return saved

    def publish(self) -> None:
        network, active = self.job.network, self.schedule.active
        values = tally.summarise(self.tally) | _edges(network, list(self.job.spec.links))
        names = np.arange(network.size).astype(str).astype(object)
        populations = [group.cell.name for group in network.groups for _ in range(group.count)]
        values |= dict.fromkeys(("unit", "target", "source"), names)
        values |= {"population": np.array(populations, object), "drive": network.drives()}
        if active is not None:
            starts = np.arange(len(active)) * self.schedule.length * network.dt
            values |= {"active": active, "trial_start": starts}

        ends, rows = (values["edge_target"], values["edge_source"]), CHUNK // network.size + 1
        weight = csr_array((values["edge_weight"], ends), (network.size, network.size))
        for first in range(0, network.size, rows):
            self.streams.append("weight", weight[first : first + rows].toarray())
        result = as_dataset(values, network.time_unit, "simulate")
        doubts = [*doubts_of_step(network), *self._doubts(values["spike_count"])]
        result.attrs = self.job.provenance("simulate") | {"warnings": doubts}
        self.workspace.publish(result, self.streams.finish())

    def _doubts(self, spike_count: Any) -> Iterator[str]:
        def named(which: Any) -> str:
            cells = [str(cell) for cell in np.flatnonzero(which)]
            return f"{len(cells):,} of {len(which):,} cells ({listing(cells)})"

        active = self.schedule.active
        if (silent := (spike_count == 0) & (True if active is None else active.any(axis=0))).any():
            yield f"No spikes came from {named(silent)}. Check their drive and threshold."
        if self.restless.any():
            yield (
                f"Spikes came from {named(self.restless)} in trials that they should have rested "
                "in. Lower trials.resting_drive, or lengthen the warm-up."
            )


def doubts_of_step(network: Network) -> Iterator[str]:
    for cell in (group.cell for group in network.groups):
        if network.dt > COARSE * cell.model.dt:
            yield (
                f"The step dt = {network.dt:g} is coarse for the cells {cell.name!r}, whose model "
                f"suggests {cell.model.dt:g}. Their periods may be wrong: compare a smaller step."
            )


def _edges(network: Network, links: list[str]) -> dict[str, Any]:
    """In the order of the pathways."""
    rows = [
        np.broadcast_arrays(p.sources, p.targets, links.index(p.link), p.sign * p.weights)
        for p in network.pathways
    ]
    *whole, weight = np.concatenate([np.zeros((4, 0)), *rows], axis=1)
    source, target, link = np.array(whole, np.int32)
    return {"edge_source": source, "edge_target": target, "edge_link": link, "edge_weight": weight}
