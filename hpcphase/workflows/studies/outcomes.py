"""What is kept of one fit, in a form that JSON takes."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hpcphase.errors import InputError
from hpcphase.results.diagnostics import Diagnostic

Outcome = dict[str, Any]


def outcome(
    scores: dict[str, Any],
    diagnostics: Iterable[Diagnostic],
    result: Any = None,
    keep: Sequence[str] = (),
) -> Outcome:
    plain = {name: np.asarray(value).item() for name, value in scores.items()}
    kept = {name: result[name].drop_attrs().to_dict() for name in keep if name in result}
    return {"scores": plain, "diagnostics": list(diagnostics)} | ({"kept": kept} if kept else {})


def collect_outcomes(count: int, compute: Callable[[int], Outcome]) -> list[Outcome]:
    """The outcome of each fit. One that fails does not stop the others."""
    outcomes = []
    for position in range(count):
        try:
            outcomes.append(compute(position))
        except Exception as error:
            outcomes.append({"error": error_message(error)})
    return outcomes


def timed(task: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    began = time.monotonic()
    return task(*arguments), time.monotonic() - began


def error_message(error: BaseException) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"
