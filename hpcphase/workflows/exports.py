"""What is made from a finished result: a page to read, and files for other programs."""

from os import PathLike
from pathlib import Path

import xarray as xr

from hpcphase.errors import InputError, check_choice
from hpcphase.io import exports
from hpcphase.io.files import FilePath, check_no_overlap
from hpcphase.io.outputs import drafted, write_csv
from hpcphase.io.stores.store import as_result
from hpcphase.workflows.results import results_so_far

Result = xr.Dataset | xr.DataTree | FilePath
FORMATS = (".csv", ".graphml", ".mat", ".nc")


def report(
    result: Result, out: FilePath, *, overwrite: bool = False, partial: bool = False
) -> None:
    """Write one self-contained HTML page: the answer, its warnings, figures, and how to cite it.

    Parameters
    ----------
    result
        Any result, or the path of its store. A study that is not finished shows its cells so far.
    out
        The page, which ends in ``.html``.
    overwrite
        Replace a file that is not an earlier report.
    partial
        Show a study's cells so far even if its store has an earlier result, as under `--extend`.
    """
    from hpcphase.reporting.page import is_report, render_page

    path, dataset = Path(out), to_report(result, Path(out), partial=partial)
    check_choice("ending of a report's name", path.suffix.lower(), [".html", ".htm"])
    with drafted(path, overwrite=overwrite, ours=is_report) as draft:
        draft.write_text(render_page(dataset), "utf-8")


def export(
    result: Result, out: FilePath, *, what: str | None = None, overwrite: bool = False
) -> None:
    """Write a result for other programs.

    Parameters
    ----------
    result
        Any result, or the path of its store.
    out
        A table (``.csv``), a graph of the links (``.graphml``), or every variable (``.mat`` for
        MATLAB, ``.nc`` for netCDF).
    what
        The table's rows. An inference has ``"edges"`` (the default), ``"pairs"`` and ``"curves"``,
        and for few cycles ``"units"`` and ``"phases"``. In place of curves, `dynamic` has
        ``"courses"`` and ``"frequencies"``, and with epochs ``"epochs"`` and ``"epoch-pairs"``;
        `surface` has ``"surfaces"``, ``"responses"``, ``"resonances"`` and any ``"triplets"``.
        A PRC has ``"curves"`` and ``"trials"``, or for several cells ``"curves"``, ``"cells"`` and
        ``"cell-curves"``; a simulation ``"edges"`` and ``"spikes"``; a study ``"cells"``, and
        ``"edges"`` if it kept them. The ``"pairs"`` of a lean result are those that it lists.
    overwrite
        Replace a file that is there and differs.
    """
    path, dataset = Path(out), opened(result, Path(out))
    check_choice("ending of an export's name", ending := path.suffix.lower(), FORMATS)
    contents = exports.contents_of(dataset)
    if dataset.attrs["command"] == "sweep" and what == "edges" and what not in contents:
        raise InputError('This study did not keep its links. Run it with keep = ["edges"].')
    check_choice("table of this result", what, contents)
    if what and ending != ".csv" and (ending, what) != (".graphml", "edges"):
        raise InputError(f"--what chooses the rows of a .csv file. Leave it out for {ending}.")
    if ending == ".graphml" and ("edges" not in contents or "cells" in contents):
        raise InputError("This result has no one network to make a graph of. Export it as .csv.")
    with drafted(path, overwrite=overwrite) as draft:
        if ending == ".csv":
            write_csv(exports.as_table(dataset, what or contents[0]), draft)
        elif ending == ".graphml":
            exports.write_graphml(dataset, exports.as_table(dataset, "edges"), draft)
        else:
            (exports.write_matlab if ending == ".mat" else exports.write_netcdf)(dataset, draft)


def to_report(result: Result, out: Path, *, partial: bool) -> xr.Dataset:
    is_wanted = isinstance(result, str | PathLike) and (partial or not Path(result).exists())
    so_far = results_so_far(Path(result)) if is_wanted else None
    return opened(result, out) if so_far is None else so_far


def opened(result: Result, out: Path) -> xr.Dataset:
    if isinstance(result, str | PathLike):
        check_no_overlap(out.resolve(), [Path(result)])
    return as_result(result)
