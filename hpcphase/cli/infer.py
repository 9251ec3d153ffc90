"""`hpcphase infer`."""

from pathlib import Path
from typing import Annotated

import typer

from hpcphase.cli.options import Cluster, Out, Overwrite, Seed, option


def infer(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="Spikes or signals in any usual format, or a simulation.",
        ),
    ],
    out: Out,
    method: Annotated[
        str | None,
        option("NAME", "sparse, conjugate, circle-map or naive. By default, the data choose."),
    ] = None,
    kind: Annotated[
        str | None, option("NAME", "spikes, signals or phases, where that is not plain.")
    ] = None,
    time_unit: Annotated[
        str | None, option("UNIT", "s, ms, min, h or samples. Where the file has none.")
    ] = None,
    rate: Annotated[
        float | None,
        option("HZ", "Where times are absent or count samples. Per min or h, if that is the unit."),
    ] = None,
    columns: Annotated[
        str | None, option("A,B,...", "A table's columns in order, if it has no usual header.")
    ] = None,
    variable: Annotated[
        str | None, option("NAME", "Of a .mat or .npz file, or a workbook's sheet, if several fit.")
    ] = None,
    start: Annotated[float | None, option("T", "Use data from this time, in each trial.")] = None,
    stop: Annotated[float | None, option("T", "Use data before this time.")] = None,
    units: Annotated[str | None, option("A,B,...", "Use these units only.")] = None,
    truth: Annotated[
        Path | None, option("EDGES.csv", "Score against known links: source,target[,weight].")
    ] = None,
    groups: Annotated[
        str | None, option("GROUPS", "A table unit,group, or a list as in 'core=a,b;shell=c,d'.")
    ] = None,
    phase: Annotated[
        str | None, option("NAME", "hilbert, protophase or events. Spiky signals give events.")
    ] = None,
    band: Annotated[
        str | None, option("LOW,HIGH", "Band-pass in Hz, or as in 'heart=1,3;breath=0.1,0.5'.")
    ] = None,
    threshold: Annotated[float | None, option("V", "Take events at this level.")] = None,
    fdr: Annotated[float | None, option("Q", "False discovery rate; 0.05 by default.")] = None,
    step: Annotated[
        float | None, option("T", "For conjugate: time between samples of the phases.")
    ] = None,
    harmonics: Annotated[
        int | None, option("N", "For conjugate: this many. By default, the evidence chooses.")
    ] = None,
    seed: Seed = 0,
    workers: Annotated[int | None, option("N", "Cores to use; all by default.")] = None,
    cluster: Cluster = None,
    overwrite: Overwrite = False,
) -> None:
    """Estimate coupling functions and wiring from spikes or signals."""
    from hpcphase.cli.lines import print_lines
    from hpcphase.cli.summary import print_summary
    from hpcphase.reporting.inference_findings import what_was_read
    from hpcphase.workflows.inference.job import prepare_job
    from hpcphase.workflows.inference.run import run_inference
    from hpcphase.workflows.inference.settings import Settings

    names = None if units is None else [name.strip() for name in units.split(",")]
    part = {"start": start, "stop": stop, "units": names}
    clock = {"kind": kind, "time_unit": time_unit, "rate": rate}
    clock |= {"columns": columns, "variable": variable}
    phases = {"phase": phase, "band": band, "threshold": threshold}
    fit = {"method": method, "step": step, "harmonics": harmonics, "fdr": fdr, "seed": seed}
    job = prepare_job(inputs, truth, Settings(**part, **clock, **phases, **fit, groups=groups))  # type: ignore[arg-type]
    print_lines(what_was_read(job.recording_facts))
    result, reused = run_inference(
        job, out, overwrite=overwrite, workers=workers, progress=True, cluster=cluster
    )
    print_summary(result, out, reused=reused)
