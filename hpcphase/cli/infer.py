"""`hpcphase infer`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from hpcphase.cli.flags import METHODS, declare_flags, with_lists
from hpcphase.cli.inspect import pointing_to_inspect
from hpcphase.cli.options import Cluster, Out, Overwrite, option
from hpcphase.workflows.inference.options import all_options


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

    with pointing_to_inspect(inputs, options):
        job = prepare_job(inputs, truth, InferenceSettings.of(method, **with_lists(options)))
        print_lines(what_was_read(job.recording_facts))
        result, reused = run_inference(
            job, out, overwrite=overwrite, workers=workers, progress=True, cluster=cluster
        )
    print_summary(result, out, reused=reused)


declare_flags(infer, all_options(), before="workers")
