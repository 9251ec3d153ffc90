"""Everything that is known of a study before any work: its grid, its tasks and its fingerprint."""

import hashlib
import json
import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from hpcphase.errors import InputError, near_spelling
from hpcphase.io.files import FilePath, Fingerprint
from hpcphase.io.settings_files import Settings
from hpcphase.io.stores.store import stamp
from hpcphase.recordings.names import natural_order
from hpcphase.reporting.study_layout import Chart, check_chart
from hpcphase.results.study_variables import (
    EDGES,
    OF_EDGES,
    OF_STUDIES,
    SCORES,
    keepable,
)
from hpcphase.version import source_digest
from hpcphase.workflows.declarations import variables_of
from hpcphase.workflows.studies.axes import dimension_names
from hpcphase.workflows.studies.costs import fit_memory
from hpcphase.workflows.studies.grid import StudyGrid, lay_out
from hpcphase.workflows.studies.hashes import fit_hashes
from hpcphase.workflows.studies.outline import Outline
from hpcphase.workflows.studies.sources import SourceShape
from hpcphase.workflows.studies.spec import Study, read_study
from hpcphase.workflows.studies.tasks import PlannedTask, divide

OF_XARRAY = ("tolerance", "drop", "indexers")  # arguments of sel
MOST_KEPT = 20_000_000  # values in all
USUAL_LENGTH = 64  # of a dimension other than the units
USUAL_INPUTS = 8  # links into a unit


@dataclass(frozen=True)
class Plan:
    study: Study
    grid: StudyGrid
    dims: list[str]
    figures: dict[str, Chart]
    tasks: list[PlannedTask]
    identity: str
    inputs: dict[Path, Fingerprint]

    @cached_property
    def hashes(self) -> list[str]:
        return fit_hashes(self.study.spec, self.grid, self.tasks)

    @cached_property
    def outline(self) -> Outline:
        grid, axes = self.grid, dict(zip(self.dims, self.study.axes, strict=True))
        recipes, time_units = grid.recipe_of.tolist(), {it.time_unit for it in _usable_shapes(grid)}
        return Outline(
            self.provenance(),
            {dim: axis.labels for dim, axis in axes.items()},
            {dim: axis.name for dim, axis in axes.items()},
            _all_units(grid),
            [*time_units]
            if len(time_units) == 1
            else [grid.shapes[it].time_unit for it in recipes],
            self.hashes,
            {self.hashes[k]: grid.faults[it] for k, it in enumerate(recipes) if it in grid.faults},
            grid.fit_of,
        )

    def memory(self, *, least: bool) -> list[float]:
        """The bytes that each kind of fit is likely to take, or takes at ``least``."""
        if (grid := self.grid).command != "infer":
            return [0.0]
        return [
            fit_memory(fit, shape, self.study.spec.keep, least=least)
            for recipe, (fit, shape) in enumerate(zip(grid.recipes, grid.shapes, strict=True))
            if recipe not in grid.faults
        ]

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
            "hpcphase_source": source_digest(),
            "subject": self.grid.command,
            "axes": self.dims,
            "seed": study.fixed.get("seed"),
            "settings": json.loads(json.dumps(settings, default=str)),
            "figures": {name: it.model_dump(mode="json") for name, it in self.figures.items()},
            "inputs": list(self.inputs.values()),
            "fits": len(self.grid.source_of),
            "tasks": len(self.tasks),
        }


def plan_study(
    source: FilePath | Settings, overrides: Settings | None, models: Settings | None = None
) -> Plan:
    return plan_of(read_study(source, overrides, models))


def plan_of(study: Study) -> Plan:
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
    single = keepable(grid.command, variables_of(grid.command))
    known = {name: {name: declared} for name, declared in single.items()}
    known |= {EDGES: OF_EDGES} if grid.command == "infer" else {}
    units, largest = len(_all_units(grid)), max(len(shape.units) for shape in grid.shapes)
    targets = max(len(fit.subsample.targets or ()) or units for fit in grid.recipes)
    lengths = {"target": targets, "source": units, "edge": USUAL_INPUTS * min(targets, largest)}
    kept: dict[str, Any] = {}
    with study.locating_errors("keep"):
        for name in study.spec.keep:
            if name not in known:
                fault = "is kept in any case" if name in SCORES[grid.command] else "cannot be kept"
                raise InputError(f"{name!r} {fault}.{near_spelling(name, known)}")
            kept |= known[name]
        sizes = (math.prod(lengths.get(d, USUAL_LENGTH) for d in it.dims) for it in kept.values())
        if (values := sum(sizes) * grid.fit_of.size) > MOST_KEPT:
            raise InputError(
                f"These come to about {values:,} values, and a study keeps at most {MOST_KEPT:,}. "
                "Keep fewer, or set targets."
            )
    return kept


def _usable_shapes(grid: StudyGrid) -> list[SourceShape]:
    return [*{id(it): it for k, it in enumerate(grid.shapes) if k not in grid.faults}.values()]


def _all_units(grid: StudyGrid) -> list[str]:
    names = {unit for units in {shape.units for shape in _usable_shapes(grid)} for unit in units}
    widest = max((shape.units for shape in grid.shapes), key=len)
    return [*widest, *sorted(names - {*widest}, key=natural_order)]
