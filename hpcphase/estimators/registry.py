"""The estimators, by name. Nothing else lists them."""

from collections.abc import Callable, Mapping
from typing import Any, get_args

from pydantic.fields import FieldInfo

from hpcphase.errors import InputError, alternatives, check_choice
from hpcphase.estimators.circle_map import CircleMap
from hpcphase.estimators.conjugate import Conjugate
from hpcphase.estimators.dynamic import Dynamic
from hpcphase.estimators.naive import Naive
from hpcphase.estimators.point_process import PointProcess
from hpcphase.estimators.protocol import Estimator, Needs
from hpcphase.estimators.sparse import Sparse
from hpcphase.estimators.surface import Surface
from hpcphase.estimators.velocity import Velocity
from hpcphase.options import Option, is_hashable_type, option_of
from hpcphase.results.inference_variables import COORDINATES, DERIVED, LINKS
from hpcphase.results.link_measure import LinkMeasure
from hpcphase.results.variables import Variable

ESTIMATORS: dict[str, Estimator] = {}


def register(estimator: Estimator) -> None:
    """Methods may share an option or a variable, but only by sharing its declaration."""
    if estimator.name in ESTIMATORS:
        raise TypeError(f"There is a method called {estimator.name!r} already.")
    if estimator.needs not in (needs := get_args(Needs)):
        raise TypeError(f"{estimator} must need {alternatives(needs)}, not {estimator.needs!r}.")
    options, variables = method_options(), inference_variables()
    for name, field in estimator.options.model_fields.items():
        if field.is_required() or not any(isinstance(it, Option) for it in field.metadata):
            raise TypeError(f"The option {name!r} of {estimator} needs a default and an Option.")
        if not is_hashable_type(field.annotation):
            raise TypeError(f"The option {name!r} of {estimator} must be a number, text or a Path.")
        if name in options and _meaning(options[name]) != _meaning(field):
            raise TypeError(f"{estimator} declares the option {name!r} unlike another method.")
    for name, variable in estimator.variables.items():
        if variables.get(name, variable) != variable:
            raise TypeError(f"{estimator} gives the variable {name!r} a second meaning.")
    ESTIMATORS[estimator.name] = estimator


def _meaning(field: FieldInfo) -> tuple[Any, ...]:
    return option_of(field), field.annotation, field.default


def estimator_named(name: str) -> Estimator:
    check_choice("method", name, list(ESTIMATORS))
    return ESTIMATORS[name]


def methods_that(suits: Callable[[Estimator], object]) -> str:
    """Their names for a message, as in "a, b or c"."""
    return alternatives([name for name, estimator in ESTIMATORS.items() if suits(estimator)])


def methods_with(option: str) -> str:
    return methods_that(lambda estimator: option in estimator.options.model_fields)


def method_options() -> dict[str, FieldInfo]:
    """The options of all the methods."""
    return {k: v for it in ESTIMATORS.values() for k, v in it.options.model_fields.items()}


def inference_variables() -> dict[str, Variable]:
    """Every variable that a result of any method may have."""
    own = {name: v for it in ESTIMATORS.values() for name, v in it.variables.items()}
    return {**COORDINATES, **LINKS, **own, **DERIVED}


def estimator_of(attributes: Mapping[str, Any]) -> Estimator:
    """The one that made a stored inference."""
    if (name := attributes["method"]) not in ESTIMATORS:
        raise InputError(
            f"This result is by the method {name!r}, which this hpcphase lacks. Upgrade hpcphase."
        )
    return ESTIMATORS[name]


def kind_of(attributes: Mapping[str, Any]) -> str:
    """The kind of recording of a stored inference. Some results of spikes do not state it."""
    return attributes["settings"].get("kind", "spikes")


def link_measure_of(attributes: Mapping[str, Any]) -> LinkMeasure:
    return estimator_of(attributes).link_measure(kind_of(attributes))


for built_in in (Sparse, PointProcess, Conjugate, CircleMap, Velocity, Naive, Dynamic, Surface):
    register(built_in())
