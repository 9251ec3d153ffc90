"""The methods' options, in the signature and the docstring of `infer`."""

import inspect
import textwrap

from hpcphase.arrays import Function
from hpcphase.errors import alternatives
from hpcphase.estimators.registry import ESTIMATORS, method_options
from hpcphase.workflows.inference.options import option_help


def with_method_options(function: Function) -> Function:
    """Show each as a parameter in place of ``**options``, and fill in {methods} and {options}."""
    signature, fields = inspect.signature(function), method_options()
    *parameters, _ = signature.parameters.values()
    parameters += [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.annotation
        )
        for name, field in fields.items()
    ]
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]

    def entry(name: str) -> str:
        return f"{name}\n{textwrap.indent(textwrap.fill(option_help(name), 92), '    ')}"

    methods = alternatives([f'``"{name}"``' for name in ESTIMATORS])
    text = inspect.cleandoc(function.__doc__ or "").replace("{methods}", methods)
    function.__doc__ = text.replace("{options}", "\n".join(map(entry, fields)))
    return function
