"""The few lines that end a command."""

import shutil
import textwrap
from pathlib import Path

import xarray as xr

from hpcphase.report.inference_findings import of_inference
from hpcphase.report.network_findings import of_reduction, of_simulation
from hpcphase.report.response_findings import of_response

INDENT = 11
FINDINGS = {
    "infer": of_inference,
    "simulate": of_simulation,
    "reduce": of_reduction,
    "prc": of_response,
}


def print_summary(result: xr.Dataset, out: Path, *, reused: bool) -> None:
    lines = [
        *FINDINGS[result.attrs["command"]](result),
        *(("Warning", text) for text in result.attrs["warnings"]),
        ("Result", f"{out} was already complete, and is left as it is" if reused else str(out)),
    ]
    width = max(min(shutil.get_terminal_size((100, 0)).columns, 100), 40)
    for label, text in lines:
        indents = {"initial_indent": label.ljust(INDENT), "subsequent_indent": " " * INDENT}
        print(textwrap.fill(text, width, break_long_words=False, break_on_hyphens=False, **indents))  # type: ignore[arg-type]
