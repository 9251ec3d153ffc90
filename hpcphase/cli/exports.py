"""`hpcphase report`, `hpcphase export` and `hpcphase examples`."""

from pathlib import Path
from typing import Annotated

import typer

from hpcphase.cli.lines import print_lines
from hpcphase.cli.options import option

Stored = Annotated[Path, typer.Argument(metavar="OUT.zarr", help="A result of any command.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a file that is there.")]


def report(
    result: Stored,
    out: Annotated[Path, option("REPORT.html", "The page to write.", "--out", "-o")],
    overwrite: Overwrite = False,
    partial: Annotated[
        bool,
        typer.Option("--partial", help="Show a study's cells so far, not its earlier result."),
    ] = False,
) -> None:
    """Make one page with the answer, its warnings and its figures. A study need not be finished."""
    from hpcphase.reporting.answers import answer
    from hpcphase.workflows import exports

    dataset = exports.to_report(result, out, partial=partial)
    exports.report(dataset, out, overwrite=overwrite)
    print_lines([("Answer", " ".join(answer(dataset))), ("Report", str(out))])


def export(
    result: Stored,
    out: Annotated[Path, option("FILE", "A .csv, .graphml, .mat or .nc file.", "--out", "-o")],
    what: Annotated[
        str | None,
        option(
            "ROWS",
            "For .csv: edges, pairs, curves, courses, frequencies, epochs, epoch-pairs, surfaces, "
            "responses, resonances, triplets, units, phases, trials, spikes, cells or cell-curves.",
        ),
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write edges or curves for other programs."""
    from hpcphase.cli.summary import warning_lines
    from hpcphase.io.exports import contents_of
    from hpcphase.reporting.coverage import targets_in_words
    from hpcphase.results.lean import is_lean
    from hpcphase.results.links import is_too_short
    from hpcphase.workflows import exports

    exports.export(dataset := exports.opened(result, out), out, what=what, overwrite=overwrite)
    whole = out.suffix.lower() in (".mat", ".nc")
    content = "every variable" if whole else f"the {what or contents_of(dataset)[0]}"
    wrote = f"{content} to {out}"
    if content == "the edges" and is_too_short(dataset.attrs):
        wrote = f"no edges to {out}, since none was tested. For the periods, give --what units"
    elif what in ("pairs", "epoch-pairs") and is_lean(dataset):
        wrote += ": only those that a lean result keeps, such as links and near-links"
    scope = targets_in_words(dataset) if "is_target" in dataset else ()
    print_lines([*warning_lines(dataset), *(("Targets", it) for it in scope), ("Wrote", wrote)])


def examples(
    folder: Annotated[Path, typer.Argument(help="Where to put configs/ and jobs/.")] = Path(),
) -> None:
    """Copy the shipped networks, studies, cluster files and job scripts."""
    from hpcphase.workflows.examples import copy_examples

    count = len(copy_examples(folder))
    print_lines([("Copied", f"{count} files to {folder / 'configs'} and {folder / 'jobs'}")])
