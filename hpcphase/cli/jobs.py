"""`hpcphase submit`, `hpcphase status` and `hpcphase doctor`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from hpcphase.cli.lines import print_lines
from hpcphase.cli.options import DryRun, option
from hpcphase.errors import counted


def submit(
    command: Annotated[
        list[str],
        typer.Argument(metavar="-- COMMAND...", help="As in: sweep study.toml -o out.zarr"),
    ],
    cluster: Annotated[Path, option("FILE", 'A cluster file with kind = "slurm".')],
    ranks: Annotated[
        int | None, option("N", "MPI ranks; by default, as many of the file's as pay.")
    ] = None,
    array: Annotated[
        int | None, option("N", "Run a sweep as a job array of N shards, with no scheduler.")
    ] = None,
    dry_run: DryRun = False,
) -> None:
    """Run a command as a Slurm job that outlasts its walltime."""
    from hpcphase.cli import submission

    submitted = submission.submit(command, cluster, ranks=ranks, array=array, dry_run=dry_run)
    if dry_run:
        print(submitted.script, end="")
        for note in submitted.notes:
            print(f"Note: {note}", file=sys.stderr)
    print_lines(submitted._lines)


def status(
    out: Annotated[Path, typer.Argument(metavar="OUT.zarr", help="The job's output.")],
) -> None:
    """Show what a job has done, what failed, and the time left."""
    from hpcphase.workflows.status import describe_status

    print_lines(describe_status(out))


def doctor(
    cluster: Annotated[
        Path | None, option("FILE", "Also try this cluster file, with a short job.")
    ] = None,
) -> None:
    """Check MPI, Slurm, threads, caches and locks."""
    from hpcphase.workflows.doctor import diagnose

    problems = 0
    for subject, text, remedy in diagnose(cluster):
        problems += bool(remedy)
        print_lines([(subject, f"PROBLEM: {text}"), ("", remedy)] if remedy else [(subject, text)])
    print_lines([("Found", counted(problems, "problem"))])
    raise typer.Exit(1 if problems else 0)
