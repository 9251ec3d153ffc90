"""`hpcphase simulate` and `hpcphase reduce`, which both take a network file."""

from pathlib import Path
from typing import Annotated

import typer

from hpcphase.cli.options import Out, Overwrite, option
from hpcphase.cli.ranks import on_all_ranks

Network = Annotated[Path, typer.Argument(metavar="NETWORK.toml", help="The network's settings.")]
Assignments = Annotated[
    list[str] | None,
    option("KEY=VALUE", "Change a setting, as in seed=2 or cells.gp.drive_spread=0.", "--set"),
]


def simulate(
    network: Network, out: Out, assignments: Assignments = None, overwrite: Overwrite = False
) -> None:
    """Simulate a network, alone or under mpirun. A run that was stopped resumes."""
    from hpcphase.cli.summary import print_summary
    from hpcphase.io.settings_files import parse_overrides
    from hpcphase.io.stores.store import open_store
    from hpcphase.workflows.networks.job import prepare_network
    from hpcphase.workflows.networks.simulation import run_simulation

    with on_all_ranks() as communicator:
        job = prepare_network(network, parse_overrides(assignments or []), None, communicator)
        reused = run_simulation(job, out, communicator, overwrite=overwrite, progress=True)
    if communicator.rank == 0:
        print_summary(open_store(out, indexed=False), out, reused=reused)


def reduce(
    network: Network,
    out: Out,
    assignments: Assignments = None,
    period: Annotated[float | None, option("T", "Find the drive that gives this period.")] = None,
    target: Annotated[str | None, option("NAME", "The cells to reduce; else the first.")] = None,
    source: Annotated[str | None, option("NAME", "The cells that drive them.")] = None,
    link: Annotated[str | None, option("NAME", "The link by which they do.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Find a model's limit cycle, PRC and coupling function."""
    from hpcphase.cli.summary import print_summary
    from hpcphase.io.settings_files import parse_overrides
    from hpcphase.workflows.networks.job import prepare_network
    from hpcphase.workflows.networks.reduction import ReductionRequest, run_reduction

    job = prepare_network(network, parse_overrides(assignments or []), None)
    request = ReductionRequest(period, target, source, link)
    result, reused = run_reduction(job, request, out, overwrite=overwrite, progress=True)
    print_summary(result, out, reused=reused)
