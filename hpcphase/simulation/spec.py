"""The schema of a network file. docs/networks.md describes each key."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, SerializeAsAny

from hpcphase.models.model import Model
from hpcphase.models.synapse import Synapse
from hpcphase.schema import (
    Count,
    NotNegative,
    Number,
    Positive,
    Schema,
    SettingError,
    Switch,
    Whole,
)

MOST_CELLS = 100_000  # the stored matrix of weights grows as the square


class Uniform(Schema):
    low: Number
    high: Number

    def model_post_init(self, context: object) -> None:
        if self.low > self.high:
            raise SettingError(("low",), f"This is above high, which is {self.high:g}.")


def _is_number(value: Any) -> bool:
    real = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    return real and bool(np.isfinite(float(value)))


def _listed(value: Any) -> Any:
    return list(value) if isinstance(value, tuple | np.ndarray) else value


def _per_cell(value: Any) -> float | list[float] | Uniform:
    value = _listed(value)
    if isinstance(value, Mapping):
        return Uniform(**value)
    if _is_number(value):
        return float(value)
    if isinstance(value, list) and value and all(map(_is_number, value)):
        return [float(number) for number in value]
    raise ValueError(
        f"Expected a number, a list with one for each cell, or {{low, high}}, not {value!r}."
    )


def _names(value: Any) -> list[str]:
    names = [value] if isinstance(value, str) else _listed(value)
    if not (isinstance(names, list) and names and all(isinstance(name, str) for name in names)):
        raise ValueError(f"Expected the name of a [cells] table, or a list of them, not {value!r}.")
    return names


def _edge(value: Any) -> list[float]:
    edge = _listed(value)
    shaped = isinstance(edge, list) and len(edge) in (2, 3) and all(map(_is_number, edge))
    if not shaped or any(cell < 0 or cell != int(cell) for cell in edge[:2]):
        raise ValueError(
            "Expected [source, target] or [source, target, weight], with cells numbered from 0, "
            f"not {value!r}."
        )
    return [int(edge[0]), int(edge[1]), *map(float, edge[2:])]


PerCell = Annotated[float | list[float] | Uniform, PlainValidator(_per_cell), SerializeAsAny()]
Names = Annotated[list[str], PlainValidator(_names)]
Edge = Annotated[list[Any], PlainValidator(_edge)]


class Population(Schema):
    model: str
    count: Count = 1
    drive: PerCell | None = None
    drive_spread: NotNegative = 0.0
    parameters: dict[str, PerCell] = Field(default_factory=dict)
    initial: dict[str, PerCell] = Field(default_factory=dict)
    noise: dict[str, NotNegative] = Field(default_factory=dict)
    noise_interval: Positive = 1.0
    observe: str | None = None
    threshold: Number | None = None
    rearm: Number | None = None

    def model_post_init(self, context: object) -> None:
        given: dict[tuple[str, ...], Any] = {("drive",): self.drive}
        for table in ("parameters", "initial"):
            given |= {(table, name): value for name, value in getattr(self, table).items()}
        for key, value in given.items():
            if isinstance(value, list) and len(value) != self.count:
                raise SettingError(
                    key, f"There are {len(value)} values, but count is {self.count}."
                )


class Link(Schema):
    source: Names | None = None
    target: Names | None = None
    in_degree: Whole | None = None
    edges: list[Edge] | None = None
    weight: Number | None = None
    weight_spread: NotNegative = 0.0
    synapse: Synapse | None = None
    coupling: dict[str, str] | None = None
    delay: NotNegative | None = None

    def model_post_init(self, context: object) -> None:
        if (self.in_degree is None) == (self.edges is None):
            raise SettingError((), "Give either in_degree or edges.")
        if self.edges is not None and (self.source or self.target):
            raise SettingError(
                ("edges",), "Edges number the whole network's cells. Leave out source and target."
            )
        if self.synapse and self.coupling is not None:
            raise SettingError((), "Give either synapse or coupling, not both.")
        own = [edge[2] for edge in self.edges or [] if len(edge) == 3]
        if self.weight is None and (self.edges is None or len(own) < len(self.edges)):
            raise SettingError(("weight",), "This is missing, and has no default.")
        if self.synapse and min([self.weight or 0, *own]) < 0:
            raise SettingError(
                ("weight",),
                "A synapse's weight is a conductance, and cannot be negative. "
                "Its reversal potential makes it inhibitory.",
            )


class Trials(Schema):
    count: Count
    active: tuple[Count, Count]
    resting_drive: Number = 0.0

    def model_post_init(self, context: object) -> None:
        if self.active[0] > self.active[1]:
            raise SettingError(("active",), "Expected the fewest cells, and then the most.")


class Pulses(Schema):
    trials: Annotated[Count, Field(le=MOST_CELLS)]
    size: Number
    baseline: Annotated[Count, Field(ge=2)] = 1000


class ContinuousStimulus(Schema):
    size: NotNegative
    hold: Positive
    sine_period: Positive | None = None
    sweeps: Annotated[Count, Field(le=MOST_CELLS)] = 8


class NetworkSpec(Schema):
    duration: Positive | None = None
    warmup: NotNegative = 0.0
    dt: Positive | None = None
    seed: Whole = 0
    delay: NotNegative = 0.0
    method: Literal["euler", "heun", "staggered"] | None = None
    tables: Switch = True
    sample_interval: Positive | None = None
    cells: dict[str, Population]
    links: dict[str, Link] = Field(default_factory=dict)
    trials: Trials | None = None
    pulses: Pulses | None = None
    stimulus: ContinuousStimulus | None = None
    models: dict[str, Model] = Field(default_factory=dict)

    def model_post_init(self, context: object) -> None:
        if not 1 <= self.size <= MOST_CELLS:
            raise SettingError(
                ("cells",), f"A network has from 1 to {MOST_CELLS:,} cells, not {self.size:,}."
            )
        if self.trials and self.trials.active[1] > self.size:
            raise SettingError(("trials", "active"), f"There are only {self.size} cells.")
        if self.pulses:
            self._check_one_cell("pulse trials", "duration", "stimulus")
        if self.stimulus:
            self._check_one_cell("sweeps with a stimulus")

    def _check_one_cell(self, protocol: str, *unused: str) -> None:
        for key in ("links", "trials", "sample_interval", *unused):
            if getattr(self, key):
                raise SettingError((key,), f"This has no place in {protocol}. Remove it.")
        cells = next(iter(self.cells.values()))
        values = [cells.drive, *cells.parameters.values()]
        if self.size > 1 or cells.drive_spread or any(isinstance(v, Uniform) for v in values):
            raise SettingError(
                ("cells",), f"{protocol.capitalize()} take one cell, with fixed parameters."
            )

    @property
    def size(self) -> int:
        return sum(population.count for population in self.cells.values())
