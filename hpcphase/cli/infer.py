"""`hpcphase infer`."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from hpcphase.cli.options import Cluster, Out, Overwrite, option
from hpcphase.errors import alternatives
from hpcphase.estimators.registry import ESTIMATORS
from hpcphase.options import flag, option_of, value_type
from hpcphase.workflows.inference.options import all_options, option_help

METHODS = f"{alternatives(list(ESTIMATORS))}. By default, the data choose."


def infer(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="Spikes or signals in any usual format, or a simulation.",
        ),
    ],
    out: Out,
    method: Annotated[str | None, option("NAME", METHODS)] = None,
    truth: Annotated[
        Path | None, option("EDGES.csv", "Score against known links: source,target[,weight].")
    ] = None,
    *,
    workers: Annotated[int | None, option("N", "Cores to use; all by default.")] = None,
    cluster: Cluster = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Estimate coupling functions and wiring from spikes or signals."""
    from hpcphase.cli.lines import print_lines
    from hpcphase.cli.summary import print_summary
    from hpcphase.reporting.inference_findings import what_was_read
    from hpcphase.workflows.inference.job import prepare_job
    from hpcphase.workflows.inference.run import run_inference
    from hpcphase.workflows.inference.settings import InferenceSettings

    for name, field in all_options().items():
        if option_of(field).comma_separated and options.get(name) is not None:
            options[name] = [item.strip() for item in options[name].split(",")]
    job = prepare_job(inputs, truth, InferenceSettings.of(method, **options))
    print_lines(what_was_read(job.recording_facts))
    result, reused = run_inference(
        job, out, overwrite=overwrite, workers=workers, progress=True, cluster=cluster
    )
    print_summary(result, out, reused=reused)


def _declare_flags() -> None:
    """Typer reads the signature, so ``**options`` becomes a parameter for each declared option."""
    signature, flags = inspect.signature(infer), []
    for name, field in all_options().items():
        described = option(option_of(field).placeholder, option_help(name), flag(name))
        infer.__annotations__[name] = annotation = Annotated[value_type(field) | None, described]
        keyword = inspect.Parameter.KEYWORD_ONLY
        flags.append(inspect.Parameter(name, keyword, default=field.default, annotation=annotation))
    *own, _ = signature.parameters.values()
    last = list(signature.parameters).index("workers")
    infer.__signature__ = signature.replace(parameters=[*own[:last], *flags, *own[last:]])  # type: ignore[attr-defined]


_declare_flags()
