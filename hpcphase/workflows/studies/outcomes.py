"""What is kept of one fit, in a form that JSON takes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hpcphase.errors import InputError

Outcome = dict[str, Any]


def outcome(
    scores: dict[str, Any], doubts: Iterable[str], result: Any = None, keep: Sequence[str] = ()
) -> Outcome:
    plain = {name: np.asarray(value).item() for name, value in scores.items()}
    kept = {name: result[name].drop_attrs().to_dict() for name in keep if name in result}
    return {"scores": plain, "doubts": list(doubts)} | ({"kept": kept} if kept else {})


def each(count: int, compute: Callable[[int], Outcome]) -> list[Outcome]:
    """A fit that fails takes no other with it."""
    outcomes = []
    for position in range(count):
        try:
            outcomes.append(compute(position))
        except Exception as error:
            outcomes.append({"error": worded(error)})
    return outcomes


def worded(error: BaseException) -> str:
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"
