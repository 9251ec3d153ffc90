"""Settings that are checked strictly, with errors that name the key and its near spelling."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from hpcphase.errors import InputError, listing, near_spelling

Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NotNegative = Annotated[float, Field(strict=True, ge=0)]
Whole = Annotated[int, Field(strict=True, ge=0)]
Count = Annotated[int, Field(strict=True, ge=1)]
Switch = Annotated[bool, Field(strict=True)]
Key = tuple[str | int, ...]


class SettingError(InputError):
    """An invalid setting. ``key`` is its path through the nested tables."""

    def __init__(self, key: Key, fault: str) -> None:
        super().__init__(key, fault)
        self.key, self.fault = key, fault

    def __str__(self) -> str:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.key)
        return f"{path[1:]}: {self.fault}" if path else self.fault


@contextmanager
def within(*key: str | int) -> Iterator[None]:
    """Attribute any `InputError` in the block to this setting, by prefixing its key."""
    try:
        yield
    except SettingError as error:
        raise SettingError((*key, *error.key), error.fault) from None
    except InputError as error:
        raise SettingError(key, str(error)) from None


def check_name(key: Key, name: str, what: str, choices: Any) -> None:
    if name not in choices:
        names = [str(choice) for choice in choices]
        raise SettingError(
            key,
            f"There is no {what} {name!r}.{near_spelling(name, names)} "
            f"The choices are: {listing(names, 20) or 'none'}.",
        )


class Schema(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise _as_setting_error(error.errors()[0]) from None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, settings: Any) -> Any:
        if not isinstance(settings, Mapping):
            return settings
        for key in settings:
            check_name((key,), key, "key", cls.model_fields)
        return {key: _as_builtin(value) for key, value in settings.items()}


def _as_builtin(value: Any) -> Any:
    np = sys.modules.get("numpy")  # not imported here, so that --help answers at once
    return value.tolist() if np and isinstance(value, np.ndarray | np.generic) else value


def _as_setting_error(error: Any) -> SettingError:
    key, cause = error["loc"], error.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return SettingError((*key, *cause.key), cause.fault)
    if cause is not None:
        return SettingError(key, str(cause))
    if error["type"] == "missing":
        return SettingError(key, "This is missing, and has no default.")
    if error["type"] in ("model_type", "dict_type"):
        return SettingError(key, f"Expected a table of keys and values, not {error['input']!r}.")
    given = error["input"]
    choices = error.get("ctx", {}).get("expected", "").split("'")[1::2]
    expected = error["msg"].replace("Input should be", "Expected")
    return SettingError(key, f"{expected}, not {given!r}.{near_spelling(str(given), choices)}")
