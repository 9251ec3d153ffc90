"""`hpcphase infer`."""

from pathlib import Path
from typing import Annotated

import typer

from hpcphase.cli.options import Out, Overwrite, Seed, option
from hpcphase.errors import check_choice


def infer(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="Tables with columns unit,time and optionally trial, or a simulation.",
        ),
    ],
    out: Out,
    method: Annotated[str | None, option("NAME", "sparse (the default) or conjugate.")] = None,
    kind: Annotated[str | None, option("NAME", "What the input holds: spikes.")] = None,
    time_unit: Annotated[
        str | None, option("UNIT", "s, ms, min, h or samples. It only labels the result.")
    ] = None,
    rate: Annotated[
        float | None, option("HZ", "The times are sample numbers at this rate; work in seconds.")
    ] = None,
    start: Annotated[float | None, option("T", "Use spikes from this time, in each trial.")] = None,
    stop: Annotated[float | None, option("T", "Use spikes before this time.")] = None,
    units: Annotated[str | None, option("A,B,...", "Use these units only.")] = None,
    truth: Annotated[
        Path | None, option("EDGES.csv", "Score against known links: source,target[,weight].")
    ] = None,
    step: Annotated[
        float | None, option("T", "For conjugate: time between samples of the phases.")
    ] = None,
    seed: Seed = 0,
    workers: Annotated[int | None, option("N", "Cores to use; all by default.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate coupling functions and wiring from spikes."""
    from hpcphase.cli.summary import print_summary
    from hpcphase.workflows.inference import run_inference
    from hpcphase.workflows.job import prepare_job

    check_choice("kind", kind, ["spikes"])
    job = prepare_job(
        inputs,
        method=method,
        start=start,
        stop=stop,
        units=None if units is None else [name.strip() for name in units.split(",")],
        truth=truth,
        step=step,
        seed=seed,
        time_unit=time_unit,
        rate=rate,
    )
    result, reused = run_inference(
        job, out, overwrite=overwrite, workers=workers, progress=True, may_spawn=True
    )
    print_summary(result, out, reused=reused)
