"""`hpcphase sweep`."""

from pathlib import Path
from typing import Annotated

import typer

from hpcphase.cli.options import Cluster, DryRun, Out, Overwrite, option


def sweep(
    study: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study's axes.")],
    out: Out,
    assignments: Annotated[
        list[str] | None,
        option("KEY=VALUE", "Fix a setting, or vary it: duration=4000, seed=[1,2].", "--set"),
    ] = None,
    workers: Annotated[int | None, option("N", "The most at once; by default, one a core.")] = None,
    cluster: Cluster = None,
    dry_run: DryRun = False,
    overwrite: Overwrite = False,
    extend: Annotated[
        bool, typer.Option("--extend", help="Keep the cells that OUT has, and add the others.")
    ] = False,
    dashboard: Annotated[
        bool, typer.Option("--dashboard", help="Serve Dask's dashboard, on loopback only.")
    ] = False,
) -> None:
    """Simulate, fit and score a grid of conditions. Run again, it does what is missing."""
    from hpcphase.cli.lines import print_lines
    from hpcphase.cli.summary import print_summary
    from hpcphase.io.settings_files import parse_overrides
    from hpcphase.workflows.clusters import read_cluster
    from hpcphase.workflows.studies.description import describe_extension, describe_plan, known_fits
    from hpcphase.workflows.studies.driver import run_study
    from hpcphase.workflows.studies.plan import plan_study

    place = read_cluster(cluster, workers, dashboard=dashboard)
    plan = plan_study(study, parse_overrides(assignments or []))
    known = known_fits(plan, out) if extend else None
    if dry_run:
        print_lines(describe_plan(plan, place, workers, known))
        return
    if known:
        print_lines(describe_extension(plan, known))
    result, reused = run_study(
        plan, out, place, workers, overwrite=overwrite, progress=True, extend=extend
    )
    print_summary(result, out, reused=reused)
    raise typer.Exit(1 if result.attrs["failed_cells"] else 0)
