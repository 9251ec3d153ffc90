"""An inference's numbers before they are labelled, as the diagnostics and the scores read them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hpcphase.arrays import Flags, Floats, Integers, Variables
from hpcphase.errors import counted, listing
from hpcphase.results.inference_variables import LINKS
from hpcphase.results.locking_values import LockingValues
from hpcphase.results.pairs import PairList

BLOCK = 2**20  # pairs that are searched at once
EXAMPLES = 3
NO_PAIRS = PairList.every(0)


class FoundPairs(NamedTuple):
    listed: str  # for a message: their number, and some examples
    units: list[str]


@dataclass(frozen=True)
class Estimate:
    # Under the names of result variables. Those of pairs are (pair, ...), and not matrices.
    values: Variables
    units: tuple[str, ...]
    kind: str  # of the recording: spikes, signals or phases
    time_unit: str | None
    # (unit,): whether it was fitted, or served as a source where only some targets were asked for
    fitted: Flags
    sought_links: bool = True  # if not, ``fitted`` marks the units that have a period
    pairs: PairList = NO_PAIRS  # every pair for a dense result; else those fitted, and true links
    locking: LockingValues | None = None  # of all pairs, listed or not
    crosstalk: Floats | None = None  # (target, source), likewise
    cleared: int = 0  # further pairs, which the fit judged to be no link and left out

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    @property
    def speed_unit(self) -> str:
        return LINKS["weight"].attributes(self.time_unit)["units"]

    @property
    def wanted(self) -> Flags:
        """(unit,): whether its inputs were asked for."""
        return self.values.get("is_target", np.ones(len(self.units), bool))

    @cached_property
    def concerned(self) -> Flags:
        """(unit,): those that the answer rests on: the targets, and the sources of their links."""
        if self.wanted.all():
            return self.wanted
        return self.wanted | self.pairs.units_in(self["connected"])

    @property
    def scored(self) -> Flags:
        """(pair,): those of different units, into the targets."""
        return self.pairs.distinct & self.wanted[self.pairs.target]

    @property
    def by_hazard(self) -> Flags:
        """(unit,): whether it has kernels, and no coupling functions."""
        return self.values.get("hazard_model", np.zeros(len(self.units), bool))

    def names(self, which: Flags) -> list[str]:
        """The units that are marked."""
        return [self.units[unit] for unit in np.flatnonzero(which)]

    def names_in(self, which: Flags) -> list[str]:
        """The units that are in a marked pair."""
        return self.names(self.pairs.units_in(which))

    def list_units(
        self, which: Flags, values: np.ndarray, template: str, *, lowest: bool = False
    ) -> str:
        """For a message: how many units are marked, and those with the highest values."""
        units = np.flatnonzero(which)
        units = units[np.argsort(values[units] if lowest else -values[units], kind="stable")]
        examples = listing(
            [f"{self.units[unit]} ({template.format(values[unit])})" for unit in units]
        )
        return f"{len(units)} of {len(which)} units: {examples}"

    def list_links(self, which: Flags, values: Floats | None = None) -> str:
        """For a message: the marked pairs, with their direction, the highest values first."""
        places = np.flatnonzero(which)
        if values is not None:
            places = places[np.argsort(-values[places], kind="stable")]
        ends = zip(self.pairs.source[places], self.pairs.target[places], strict=True)
        return listing([f"{self.units[source]} -> {self.units[target]}" for source, target in ends])

    def find_pairs(
        self, among: Flags, test: Callable[[Integers], tuple[Flags, Floats | None]]
    ) -> FoundPairs | None:
        """The unordered pairs of some units that pass a test, if one of the two is `concerned`.

        Given a few targets, the ``test`` marks (target, source), and may give values to sort by.
        """
        units, found = np.arange(len(self.units)), np.zeros(len(self.units), bool)
        targets, count, step = units[among & self.concerned], 0, max(BLOCK // len(units), 1)
        examples: list[tuple[float, int, int, str]] = []
        for rows in (targets[first : first + step] for first in range(0, len(targets), step)):
            marked, values = test(rows)
            row, source = np.nonzero(marked & among & ((units > rows[:, None]) | ~self.concerned))
            size = np.zeros(len(row)) if values is None else values[row, source]
            count, found[rows[row]], found[source] = count + len(row), True, True
            for k in np.argsort(-size, kind="stable")[:EXAMPLES]:
                text = f"{self.units[rows[row[k]]]} and {self.units[source[k]]}"
                text += "" if values is None else f" ({size[k]:.2f})"
                examples.append((-size[k], rows[row[k]], source[k], text))
        shown = listing([it[-1] for it in sorted(examples)], EXAMPLES, count)
        return (
            FoundPairs(f"{counted(count, 'pair')}: {shown}", self.names(found)) if count else None
        )
