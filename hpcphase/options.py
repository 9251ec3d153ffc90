"""Options that are declared once, for the checks, the flags, a study's keys and a job's identity.

The command line reads these declarations, so nothing that declares one may import NumPy.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Self, Union, get_args, get_origin

from pydantic import ConfigDict, model_validator
from pydantic.fields import FieldInfo

from hpcphase.errors import InputError
from hpcphase.schema import Schema, SettingError


@dataclass(frozen=True)
class Option:
    """Annotates a field of `Options`, as in ``Annotated[int | None, Option("N", "How many.")]``."""

    placeholder: str  # stands for the value in --help
    help: str
    # Given the option's name and a value, it returns the value to keep, or raises InputError.
    check: Callable[[str, Any], Any] | None = None
    comma_separated: bool = False  # whether the flag's value is split into a list


class Options(Schema):
    """Every field has a default and an `Option`. A value of None stands for the default."""

    model_config = ConfigDict(allow_inf_nan=True)

    @model_validator(mode="before")
    @classmethod
    def _run_checks(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        values = {name: value for name, value in given.items() if value is not None}
        for name, field in cls.model_fields.items():
            if name in values and (check := option_of(field).check):
                try:
                    values[name] = check(name, values[name])
                except InputError as error:
                    raise SettingError((), str(error)) from None
        return values

    @classmethod
    def taken_from(cls, given: Mapping[str, Any]) -> Self:
        """With those of the values that are its own."""
        return cls(**{name: given[name] for name in cls.model_fields if name in given})


def option_of(field: FieldInfo) -> Option:
    return next(it for it in field.metadata if isinstance(it, Option))


def value_type(field: FieldInfo) -> type:
    """What a flag's text is converted to."""
    types = {field.annotation, *get_args(field.annotation)}
    return next((it for it in (bool, float, int, Path) if it in types), str)


def is_hashable_type(annotation: Any) -> bool:
    """Whether a job's identity can hold all of such a value. For a Path, it holds a hash."""
    if get_origin(annotation) is Literal or annotation in (bool, int, float, str, Path, NoneType):
        return True
    if get_origin(annotation) is list:
        return get_args(annotation)[0] in (int, float, str)
    return get_origin(annotation) in (Union, UnionType) and all(
        map(is_hashable_type, get_args(annotation))
    )


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def number(name: str, value: Any) -> float:
    if not isinstance(value, Real) or value != value:
        raise InputError(f"The {name} must be a number, not {value!r}.")
    return float(value)


def switch(name: str, value: Any) -> bool | None:
    """Off is the same job as not given."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be true or false, not {value!r}.")
    return value or None
