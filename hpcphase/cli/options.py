"""Options that several commands take."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(placeholder: str, text: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar=placeholder, help=text, show_default=False)


Out = Annotated[Path, option("OUT.zarr", "Where to store the result.", "--out", "-o")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result.")]
Cluster = Annotated[
    str | None, option("FILE", "Run on this cluster: a cluster file, or a scheduler's address.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Only show what would be done.")]
Seed = Annotated[int, option("N", "Seed of the random numbers; 0 by default.")]
