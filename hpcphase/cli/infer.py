"""`hpcphase infer`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hpcphase.errors import check_choice


def _option(placeholder: str, text: str) -> Any:
    return typer.Option(metavar=placeholder, help=text, show_default=False)


def infer(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...", help="Tables with columns unit,time and optionally trial."
        ),
    ],
    out: Annotated[
        Path, typer.Option("--out", "-o", metavar="OUT.zarr", help="Where to store the result.")
    ],
    method: Annotated[str | None, _option("NAME", "sparse (the default) or conjugate.")] = None,
    kind: Annotated[str | None, _option("NAME", "What the input holds: spikes.")] = None,
    time_unit: Annotated[
        str | None, _option("UNIT", "s, ms, min, h or samples. It only labels the result.")
    ] = None,
    rate: Annotated[
        float | None, _option("HZ", "The times are sample numbers at this rate; work in seconds.")
    ] = None,
    start: Annotated[
        float | None, _option("T", "Use spikes from this time, in each trial.")
    ] = None,
    stop: Annotated[float | None, _option("T", "Use spikes before this time.")] = None,
    units: Annotated[str | None, _option("A,B,...", "Use these units only.")] = None,
    truth: Annotated[
        Path | None, _option("EDGES.csv", "Score against known links: source,target[,weight].")
    ] = None,
    step: Annotated[
        float | None, _option("T", "For conjugate: time between samples of the phases.")
    ] = None,
    seed: Annotated[int, _option("N", "Seed of the random numbers; 0 by default.")] = 0,
    workers: Annotated[int | None, _option("N", "Cores to use; all by default.")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier result.")
    ] = False,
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
    print_summary(
        result, f"{out} was already complete, and is left as it is" if reused else str(out)
    )
