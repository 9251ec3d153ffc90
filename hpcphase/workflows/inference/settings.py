"""All the settings of one inference, checked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from hpcphase.errors import InputError, near_spelling
from hpcphase.estimators.auto import AUTOMATIC_OPTIONS, Choice
from hpcphase.estimators.protocol import Estimator
from hpcphase.estimators.registry import estimator_named, method_options, methods_that, methods_with
from hpcphase.io.files import Fingerprint, fingerprint
from hpcphase.options import Options, flag
from hpcphase.recordings.names import unit_mask
from hpcphase.workflows.inference.options import (
    EVERY_UNIT,
    CommonOptions,
    PhaseOptions,
    ReadingOptions,
    all_options,
)


@dataclass(frozen=True, repr=False)
class InferenceSettings:
    """A study asks one of these for its values many thousands of times, so they are cached."""

    reading: ReadingOptions
    phases: PhaseOptions
    common: CommonOptions
    # The estimator itself goes to the workers, which then need not have it in their registry.
    estimator: Estimator | None  # None if the data are to choose
    options: Options  # the estimator's

    @classmethod
    def of(cls, method: str | None = None, **given: Any) -> Self:
        """From options by their names. None stands for the default."""
        known, foreign = all_options(), other_methods_options(method)
        for name, value in given.items():
            if name not in known:
                raise InputError(f"There is no option {name!r}.{near_spelling(name, known)}")
            if name in foreign and value is not None:
                raise InputError(
                    f"{flag(name)} is for another method. Only --method {methods_with(name)} "
                    "takes it, so name that, or leave it out."
                )
        estimator = None if method is None else estimator_named(method)
        return cls(
            ReadingOptions.taken_from(given),
            PhaseOptions.taken_from(given),
            CommonOptions.taken_from(given),
            estimator,
            (estimator.options if estimator else AUTOMATIC_OPTIONS).taken_from(given),
        )

    @cached_property
    def values(self) -> dict[str, Any]:
        """The method and every option by name. Those of other methods are None."""
        values = {"method": self.estimator and self.estimator.name} | dict.fromkeys(all_options())
        for options in (self.reading, self.phases, self.common, self.options):
            values |= dict(options)
        return values

    def __repr__(self) -> str:
        return f"InferenceSettings({self.values})"

    def files(self) -> dict[str, Path]:
        """Those that the method's options name, and that of the covariates."""
        named = [*self.options, ("covariates", self.common.covariates)]
        files = {name: value for name, value in named if isinstance(value, Path)}
        for name, path in files.items():
            if not path.is_file():
                raise InputError(f"{flag(name)} names {path}, and there is no such file.")
        return files

    @cached_property
    def fingerprints(self) -> dict[Path, Fingerprint]:
        """Of the `files`, as they were when first asked for."""
        return {path: fingerprint(path, name) for name, path in self.files().items()}

    @cached_property
    def identifying_values(self) -> dict[str, Any]:
        """As `values`, but with each file's hash, and None for a method's option at its default.

        So a changed file is another job, and a method can gain options without changing old jobs.
        """
        fields = type(self.options).model_fields
        defaults = [name for name, value in self.options if value == fields[name].default]
        hashes = {name: self.fingerprints[path]["sha256"] for name, path in self.files().items()}
        if (covariates := self.common.covariates) is not None and "covariates" not in hashes:
            hashes["covariates"] = covariates.content_hash()
        return self.values | dict.fromkeys(defaults) | hashes

    @cached_property
    def for_loading(self) -> "InferenceSettings":
        """With only what `prepare_job` needs: how to read the recording, and its groups."""
        return InferenceSettings.of(**dict(self.reading), groups=self.common.groups)

    @property
    def named_choice(self) -> Choice | None:
        return Choice(self.estimator, "asked for") if self.estimator else None

    @property
    def may_be_lean(self) -> bool:
        return self.common.lean is not False and not self.values.get("triplets")

    def without_effect(self, kind: str) -> list[str]:
        """The options that were given, but that this kind of recording has no use for."""
        unused = [] if kind == "signals" else list(PhaseOptions.model_fields)
        unused += [] if kind == "spikes" else ["events"]
        if self.estimator or kind == "spikes":  # whose defaults take no options
            taken = self.estimator.options_for(kind) if self.estimator else set()
            unused += sorted(type(self.options).model_fields.keys() - taken)
        values, fields = self.values, all_options()
        return [name for name in unused if values[name] != fields[name].default]

    def check_against(self, kind: str, units: Sequence[str]) -> None:
        """Refuse a method that cannot take the recording, or an option that would be ignored."""
        if self.estimator and not self.estimator.takes(kind):
            need = "sampled phases" if self.estimator.needs == "phases" else "spike times"
            raise InputError(
                f"The {self.estimator.name} method needs {need}, and {kind} have none. "
                f"Use --method {methods_that(lambda it: it.takes(kind))}."
            )
        if (
            self.common.covariates is not None
            and self.estimator
            and self.estimator.needs == "spikes"
        ):
            raise InputError(
                f"The {self.estimator.name} method takes no --covariates. "
                f"Use --method {methods_that(lambda it: it.needs != 'spikes')}."
            )
        if self.common.lean and not self.may_be_lean:
            raise InputError(
                "A lean result lists pairs, and cannot hold --triplets. Leave one of the two out."
            )
        for name in self.without_effect(kind):
            if name in PhaseOptions.model_fields:
                raise InputError(
                    f"{flag(name)} is for signals, and these are {kind}. Leave it out."
                )
            raise InputError(_misplaced(name, kind))
        unit_mask(units, [name for name in self.phases.band or () if name != EVERY_UNIT])


def other_methods_options(method: str | None) -> set[str]:
    """Those that only other methods take."""
    own = AUTOMATIC_OPTIONS if method is None else estimator_named(method).options
    return method_options().keys() - own.model_fields.keys()


def _misplaced(option: str, kind: str) -> str:
    if methods := methods_that(lambda it: it.takes(kind) and option in it.options_for(kind)):
        return f"On {kind}, {flag(option)} is for --method {methods}. Use that, or leave it out."
    return f"{flag(option)} has no effect on {kind}. Leave it out."
