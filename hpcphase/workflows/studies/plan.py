"""Everything that is known of a study before any work: its grid, its tasks and its fingerprint."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpcphase.errors import InputError, counted, near_spelling
from hpcphase.io.files import FilePath, Fingerprint
from hpcphase.io.settings_files import Settings
from hpcphase.io.stores.store import stamp
from hpcphase.parallel.cluster_spec import ClusterSpec
from hpcphase.parallel.machine import affordable_workers
from hpcphase.parallel.pools import Place
from hpcphase.reporting.study_layout import Chart, check_chart
from hpcphase.results.study_variables import OF_STUDIES, SCORES, keepable
from hpcphase.workflows.declarations import variables_of
from hpcphase.workflows.studies.axes import dimension_names
from hpcphase.workflows.studies.grid import StudyGrid, lay_out
from hpcphase.workflows.studies.spec import Study, read_study
from hpcphase.workflows.studies.tasks import PlannedTask, divide

OF_XARRAY = ("tolerance", "drop", "indexers")  # arguments of sel
MOST_KEPT = 20_000_000  # values in all
USUAL_LENGTH = 64  # of a dimension other than the units
KINDS = {"prepare": "simulate or read", "fit": "fit", "sum": "gather shared sums", "score": "score"}


@dataclass(frozen=True)
class Plan:
    study: Study
    grid: StudyGrid
    dims: list[str]
    figures: dict[str, Chart]
    tasks: list[PlannedTask]
    identity: str
    inputs: dict[Path, Fingerprint]

    def provenance(self) -> dict[str, Any]:
        spec, study = self.study.spec, self.study
        varied = {
            dim: axis.options if axis.origin[0] == "cases" else axis.name
            for dim, axis in zip(self.dims, study.axes, strict=True)
        }
        origins = {id(shape.identity): shape.identity for shape in self.grid.shapes}.values()
        settings = {"fixed": study.fixed, "axes": varied, "networks": []}
        settings |= spec.model_dump(include={"theory", "share", "keep"})
        if self.grid.sources[0].network:
            settings["networks"] = list(origins)
        return {
            **stamp("sweep", self.identity),
            "subject": self.grid.command,
            "axes": self.dims,
            "seed": study.fixed.get("seed"),
            "settings": json.loads(json.dumps(settings, default=str)),
            "figures": {name: it.model_dump(mode="json") for name, it in self.figures.items()},
            "inputs": list(self.inputs.values()),
            "fits": len(self.grid.source_of),
            "tasks": len(self.tasks),
        }


def plan_study(source: FilePath | Settings, overrides: Settings | None) -> Plan:
    study = read_study(source, overrides)
    spec, grid = study.spec, lay_out(study)
    kept = _kept(study, grid)
    inner = {name: declared.dims for name, declared in kept.items()}
    inner |= dict.fromkeys(SCORES[grid.command], ())
    with study.file.locating_errors():
        taken = {*inner, *OF_STUDIES, *OF_XARRAY}.union(*inner.values())
        dims = dimension_names(study.axes, taken)
        labels = {dim: axis.labels for dim, axis in zip(dims, study.axes, strict=True)}
        names = {axis.name: dim for dim, axis in zip(dims, study.axes, strict=True)}
        figures = {name: chart.renamed(names) for name, chart in spec.figures.items()}
        for name, chart in figures.items():
            check_chart(name, chart, labels, inner)
    sharing = spec.share and not spec.keep and grid.command == "infer"
    shapes = {id(shape.identity): shape for shape in grid.shapes}.values()
    inputs = study.file.inputs | {k: it for shape in shapes for k, it in shape.inputs.items()}
    if grid.command == "infer":
        inputs |= {k: it for fit in grid.recipes for k, it in fit.settings.fingerprints.items()}
    how = [dims, labels, spec.theory, sharing, spec.keep, [it.identity for it in shapes]]
    what = [
        [fit.identity(grid.command) for fit in grid.recipes],
        [source.seed for source in grid.sources],
    ]
    digest = hashlib.sha256(json.dumps([how, what], default=repr).encode())
    for numbers in (grid.source_of, grid.recipe_of, grid.fit_of):
        digest.update(numbers.astype("<i8").tobytes())
    tasks = divide(grid, share=sharing)
    return Plan(study, grid, dims, figures, tasks, digest.hexdigest(), inputs)


def _kept(study: Study, grid: StudyGrid) -> dict[str, Any]:
    """The declarations of the variables to keep whole."""
    known = keepable(grid.command, variables_of(grid.command))
    units = max(len(shape.units) for shape in grid.shapes)
    targets = max(len(fit.subsample.targets or ()) or units for fit in grid.recipes)
    lengths, values = {"target": targets, "source": units}, 0
    with study.locating_errors("keep"):
        for name in study.spec.keep:
            if name not in known:
                fault = "is kept in any case" if name in SCORES[grid.command] else "cannot be kept"
                raise InputError(f"{name!r} {fault}.{near_spelling(name, known)}")
            values += math.prod(lengths.get(dim, USUAL_LENGTH) for dim in known[name].dims)
        if (values := values * grid.fit_of.size) > MOST_KEPT:
            raise InputError(
                f"These come to about {values:,} values, and a study keeps at most {MOST_KEPT:,}. "
                "Keep fewer, or set targets."
            )
    return {name: known[name] for name in study.spec.keep}


def describe_plan(plan: Plan, place: "Place | None", workers: int | None) -> Iterator[Any]:
    """In labelled lines."""
    grid, sizes = plan.grid, zip(plan.study.shape, plan.dims, strict=True)
    axes = " x ".join(f"{size:,} {dim}" for size, dim in sizes) or "no axes"
    yield "Study", f"{grid.command}, in {counted(grid.fit_of.size, 'cell')}: {axes}"
    origin = counted(len(grid.sources), "network" if grid.sources[0].network else "recording")
    yield "Work", f"{counted(len(grid.source_of), 'distinct fit')} of {origin}"
    counts, seconds = Counter(task.kind for task in plan.tasks), dict.fromkeys(KINDS, 0.0)
    for task in plan.tasks:
        seconds[task.kind] += task.seconds
    for index, kind in enumerate(filter(counts.get, KINDS)):
        text = f"{counts[kind]:,} to {KINDS[kind]}, about {_span(seconds[kind])}"
        yield "" if index else "Tasks", text
    spec = place if isinstance(place, ClusterSpec) else ClusterSpec(kind="local", workers=workers)
    total, longest = sum(seconds.values()), max(task.seconds for task in plan.tasks)
    cost = f"roughly {_span(total)} on one core, within a factor of three"
    if spec.kind != "scheduler":
        count = spec.most_workers if spec.kind == "slurm" else spec.workers
        count = affordable_workers(count, 0, 0, "")
        cost += f"; {_span(max(total / count, longest))} on {counted(count, 'worker')}"
    yield "Cost", f"{cost}. The longest task takes {_span(longest)}."


def _span(seconds: float) -> str:
    for size, unit in ((86400, "days"), (3600, "h"), (60, "min")):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
