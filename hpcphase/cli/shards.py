"""What the scripts of a job array run. These commands are internal."""

from pathlib import Path

import typer

from hpcphase.cli.exits import run_program
from hpcphase.imports import list_folders_once

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.command()
def run(store: Path, shard: int) -> None:
    from hpcphase.workflows.studies.shards import run_shard

    run_shard(store, shard)


@app.command()
def merge(store: Path) -> None:
    from hpcphase.cli.summary import print_summary
    from hpcphase.workflows.studies.shards import merge_shards

    print_summary(result := merge_shards(store), store, reused=False)
    raise typer.Exit(1 if result.attrs["failed_cells"] else 0)


if __name__ == "__main__":
    list_folders_once()
    run_program(app)
