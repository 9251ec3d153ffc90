"""A study's cells as distinct fits of distinct sources. Whatever is wrong is refused here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from hpcphase.arrays import Integers
from hpcphase.errors import InputError, near_spelling
from hpcphase.io.network_files import NetworkFile
from hpcphase.io.settings_files import OverrideError
from hpcphase.simulation.spec import NetworkSpec
from hpcphase.workflows.responses.job import prepare_response
from hpcphase.workflows.studies import sources
from hpcphase.workflows.studies.axes import FILES, Assignments
from hpcphase.workflows.studies.fits import (
    FitRequest,
    Subsample,
    effective,
    fit_for,
    settings_for,
    settings_on,
    study_keys,
)
from hpcphase.workflows.studies.outcomes import error_message
from hpcphase.workflows.studies.sources import OF_TRACES, Source, SourceShape
from hpcphase.workflows.studies.spec import Study

OF_NETWORKS = {*NetworkSpec.model_fields, "integrator"} - {"method"}


@dataclass(frozen=True)
class StudyGrid:
    command: str
    sources: list[Source]
    shapes: list[SourceShape]  # these two have an entry for each recipe
    recipes: list[FitRequest]
    source_of: Integers  # these two have an entry for each fit, in order of source
    recipe_of: Integers
    fit_of: Integers  # in the shape of the study
    faults: dict[int, str]  # for the recipes whose recording cannot be used, the reason

    @cached_property
    def first_fits(self) -> list[int]:
        """Where each source's fits begin, and where the last one's end."""
        return list(np.searchsorted(self.source_of, np.arange(len(self.sources) + 1)).tolist())


def lay_out(study: Study) -> StudyGrid:
    files: dict[Path, NetworkFile] = {}
    first = study.fixed | {key: it for axis in study.axes for key, it in axis.options[0].items()}
    sample = sources.find_source(study, {key: first[key] for key in FILES if key in first}, files)
    command = sources.command_for(study, sample)
    _check_keys(study, command, simulated=sample.network is not None)

    # Seeds are kept apart from the networks, so that a network is checked once for all of them.
    own = study_keys(command) - ({"seed"} if sample.network else set())
    origins, origin_of = _combinations(study, lambda key: key not in own and key != "seed")
    seeds, seed_of = _combinations(study, lambda key: key not in own and key == "seed")
    asked, asked_of = _combinations(study, own.__contains__)
    for given in seeds:
        sources.check_seed(study, given.get("seed", 0))
    with _locating_overrides(study):
        found = [sources.find_source(study, given, files) for given in origins]
        book = _Recipes(study, command, found, asked)
        pairs, pair_of = _distinct(origin_of, asked_of, len(asked))
        recipe_of = np.array([book.number(*pair) for pair in pairs.tolist()])[pair_of]
        book.check_each_has_data()
    for key in sorted((study.keys & own) - book.effective):
        with study.locating_errors(key):
            raise InputError("This has no effect on any of the study's fits. Remove it.")

    pairs, source_of = _distinct(origin_of, seed_of, len(seeds))
    seeded = [found[i]._replace(seed=seeds[j].get("seed")) for i, j in pairs.tolist()]
    fits, fit_of = _distinct(source_of, recipe_of, len(book.recipes))
    numbers = fits[:, 0], fits[:, 1], fit_of
    return StudyGrid(command, seeded, book.shapes, book.recipes, *numbers, book.faults)


def _combinations(study: Study, concerns: Callable[[str], bool]) -> tuple[list[Any], Integers]:
    """The distinct values that some keys take together, and which of them each cell has."""

    def part(given: Assignments) -> Assignments:
        return {key: value for key, value in given.items() if concerns(key)}

    options = [[*map(part, axis.options)] for axis in study.axes]
    options = [each if any(each) else [{}] for each in options]
    fixed, numbers, distinct, number_of = part(study.fixed), dict[str, int](), list[Any](), []
    for chosen in product(*options):
        given = fixed | {key: value for option in chosen for key, value in option.items()}
        number_of.append(numbers.setdefault(repr(sorted(given.items())), len(numbers)))
        if len(numbers) > len(distinct):
            distinct.append(given)
    return distinct, np.broadcast_to(np.reshape(number_of, [*map(len, options)]), study.shape)


def _distinct(first: Integers, second: Integers, count: int) -> tuple[Integers, Integers]:
    """The pairs that occur, and which of them each cell has. ``second`` is below ``count``."""
    codes, which = np.unique(first * count + second, return_inverse=True)
    return np.stack(np.divmod(codes, count), axis=1), which.reshape(np.shape(first))


def _check_keys(study: Study, command: str, *, simulated: bool) -> None:
    of_files = {"network", "recording", {"infer": "truth", "prc": "baseline"}.get(command, "")}
    known = study_keys(command) | of_files | (OF_NETWORKS if simulated else set())
    known |= {*OF_TRACES} if command == "prc" and not simulated else set()
    for key in sorted(study.keys):
        if (head := key.split(".")[0]) not in known or ("." in key and head not in OF_NETWORKS):
            fault = f"A study of {command} has no such key.{near_spelling(key, known)}"
            if head in OF_NETWORKS and not simulated:
                fault = "This is a setting of a network, but the study has a recording."
            elif simulated and not near_spelling(key, known):
                fault += " A network's own are named in full, as in cells.NAME.drive."
            with study.locating_errors(key):
                raise InputError(fault)
    for key in study.keys & ({"truth", "baseline", "recording"} if simulated else {"network"}):
        with study.locating_errors(key):
            raise InputError("A study has either networks or recordings, and not both.")
    if study.models and not simulated:
        raise InputError("The models are for a network, and this study has none. Leave them out.")
    if command == "reduce" and not simulated:
        with study.locating_errors("recording"):
            raise InputError("Only a network can be reduced.")


@contextmanager
def _locating_overrides(study: Study) -> Iterator[None]:
    """To a network, the study's settings are overrides. To a user, they are lines of the study."""
    try:
        yield
    except OverrideError as error:
        dotted = ".".join(map(str, error.key)).replace("method", "integrator") + "."
        related = [k for k in study.keys if dotted.startswith(f"{k}.") or k.startswith(dotted)]
        if not related:
            raise
        with study.locating_errors(min(related)):
            raise InputError(error.fault) from None


@dataclass
class _Recipes:
    """An origin is a data source without its seed. A recipe is one fit's settings, checked
    against one origin, and all the seeds of that origin share it.
    """

    study: Study
    command: str
    origins: list[Source]
    asked: list[Assignments]
    recipes: list[FitRequest] = field(default_factory=list)
    shapes: list[SourceShape] = field(default_factory=list)
    effective: set[str] = field(default_factory=set)
    faults: dict[int, str] = field(default_factory=dict)
    _errors: dict[int, Exception | None] = field(default_factory=dict)  # None if some data serve
    _numbers: dict[str, int] = field(default_factory=dict)
    _known: dict[Any, Any] = field(default_factory=dict)

    def number(self, origin: int, asked: int) -> int:
        given = self.asked[asked]
        general = {key: it for key, it in given.items() if key != "sampling_run"}
        settings = self._once(repr(general), settings_for, self.study, self.command, general)
        fault = ""
        try:
            shape = self._once((key := repr(settings), origin), self._shape, origin, settings)
            fitting = self._once((origin, key), settings_on, self.study, settings, shape)
            fit = fit_for(self.study, given, fitting, shape)
            self.effective |= effective(given, fit)
            self._errors[asked] = None
        except Exception as error:  # a damaged file can make its format's library raise anything
            source = self.origins[origin]
            if not self._may_fail(source):
                raise
            self._errors.setdefault(asked, error)
            shape = self._once((origin, "unusable"), sources.shape_of_unusable, source)
            fit, fault = FitRequest(Subsample(), settings), error_message(error)
        number = self._numbers.setdefault(repr((origin, fit, fault)), len(self._numbers))
        if number == len(self.recipes):
            self.recipes.append(fit)
            self.shapes.append(shape)
            self.faults |= {number: fault} if fault else {}
        return number

    def check_each_has_data(self) -> None:
        """Settings that fail with every recording are at fault themselves."""
        for error in filter(None, self._errors.values()):
            raise error

    def _may_fail(self, source: Source) -> bool:
        """Whether it is one recording of several. A name with no file is a slip, and refused."""
        exists = all(path.exists() for path in source.recording)
        return any(it.name == "recording" and (exists or it.matched) for it in self.study.axes)

    def _shape(self, origin: int, settings: Any) -> SourceShape:
        source = self.origins[origin]
        if source.network:
            shape: SourceShape = self._once(origin, sources.shape_of_network, source, self.command)
            return sources.as_read(shape, settings) if self.command == "infer" else shape
        if self.command == "prc":
            data = source.read_trials()
            prepare_response(data, settings, 1)
            if data.trials is None and "observed_trials" in self.study.keys:
                raise InputError(
                    f"observed_trials needs a table of trials, which {source.recording[0]} is not."
                )
            return sources.shape_of_trials(data, period_given=settings.gives_period)
        reading = origin, "read", repr(settings.for_loading)
        return self._once(reading, sources.shape_of_recording, source, settings)

    def _once(self, key: Any, find: Callable[..., Any], *arguments: Any) -> Any:
        if key not in self._known:
            try:
                self._known[key] = find(*arguments)
            except InputError as error:
                self._known[key] = error.with_traceback(None)  # which would hold on to the data
        if isinstance(self._known[key], InputError):
            raise self._known[key]
        return self._known[key]
