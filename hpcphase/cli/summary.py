"""The few lines that end a command."""

from pathlib import Path

import xarray as xr

from hpcphase.cli.lines import print_lines
from hpcphase.reporting.findings import findings
from hpcphase.reporting.study_summary import short_table

PRINTED_BEFORE_FIT = ("Read", "From")  # so that a misreading is seen in time


def warning_lines(result: xr.Dataset) -> list[tuple[str, str]]:
    """Each with its code, to look up in the manual."""
    if "diagnostics" not in result.attrs:
        return [("Warning", message) for message in result.attrs["warnings"]]
    return [("Warning", f"{it['message']} [{it['code']}]") for it in result.attrs["diagnostics"]]


def print_summary(result: xr.Dataset, out: Path, *, reused: bool) -> None:
    if result.attrs["command"] == "sweep":
        print(short_table(result), end="\n\n")
    lines = [
        *(line for line in findings(result) if line[0] not in PRINTED_BEFORE_FIT),
        *warning_lines(result),
        ("Result", f"{out} was already complete, and is left as it is" if reused else str(out)),
    ]
    print_lines(lines)
