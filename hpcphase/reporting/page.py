"""Any result as one HTML page, which needs no other file and runs no script."""

import base64
import io
import json
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from hpcphase.errors import InputError
from hpcphase.estimators.registry import estimator_of, link_measure_of
from hpcphase.io.exports import as_table
from hpcphase.reporting.answers import answer
from hpcphase.reporting.captions import CAPTIONS
from hpcphase.reporting.citations import papers_of
from hpcphase.reporting.figures import draw, kinds_of
from hpcphase.reporting.findings import findings
from hpcphase.reporting.graph import MOST_NAMED
from hpcphase.reporting.links import (
    changing,
    has_kernels,
    kernel_share,
    links_are_one_to_one,
    size_name,
    strongest_pairs,
)
from hpcphase.reporting.population_findings import cell_table
from hpcphase.reporting.rhythm_findings import table_of_rhythms
from hpcphase.reporting.study_summary import readable_table
from hpcphase.results.codes import stored_diagnostics
from hpcphase.results.links import is_too_short
from hpcphase.results.listed import listed, pair_ends
from hpcphase.results.population_variables import is_population
from hpcphase.results.stimulus_variables import is_of_stimulus

MARK = '<meta name="generator" content="hpcphase'
DPI, MOST_ROWS = 110, 200


class Picture(NamedTuple):
    title: str
    caption: str
    data: str
    width: int


def is_report(path: Path) -> bool:
    with path.open("rb") as file:
        return MARK.encode() in file.read(1000)


def render_page(result: xr.Dataset) -> str:
    result = listed(result)
    attrs, (headline, *sentences) = result.attrs, answer(result)
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    pages = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)
    title, rows = _table(result)
    return pages.get_template("page.html").render(
        attrs=attrs,
        headline=headline,
        diagnostics=stored_diagnostics(attrs),
        sentences=sentences,
        findings=[line for line in findings(result) if line[0] != "Summary"],
        pictures=list(_pictures(result)),
        table={"title": title, "count": len(rows), "columns": [*rows], "rows": _cells(rows)},
        settings=_settings(result),
        papers=papers_of(result),
    )


def _settings(result: xr.Dataset) -> dict[str, str]:
    settings = dict(result.attrs["settings"])
    if result.attrs["command"] == "sweep":
        axes = settings["axes"].items()
        settings["axes"] = {key: result[dim].to_numpy().tolist() for dim, key in axes}
    return {
        name: it if isinstance(it, str) else json.dumps(it, ensure_ascii=False)
        for name, it in settings.items()
        if it not in (None, [], {})
    }


def _pictures(result: xr.Dataset) -> Iterator[Picture]:
    command, kinds = result.attrs["command"], kinds_of(result)
    if command == "infer":
        useful = {"graph": result["connected"].any(), "locks": links_are_one_to_one(result)}
        useful["synchrony"] = kernel_share(result) < 1  # which needs phases
        useful["degrees"] = useful["graph"] and result.sizes["target"] > MOST_NAMED
        useful["wiring"] = not is_too_short(result.attrs)
        fitted = bool(strongest_pairs(result, 1))
        useful |= dict.fromkeys(("courses", "surfaces", "resonances"), fitted)
        if "responses" in kinds:
            useful["responses"] = (result["connected"] & result["product_share"].notnull()).any()
        if "controls" in kinds:
            effects = result["connected"] | (result["proxy_probability"] > 0.5)
            effects &= result["foretold_share"].notnull()  # a link that changes has none
            useful["controls"] = effects.to_numpy()[
                ~has_kernels(result)[pair_ends(result)[0]]
            ].any()
        kinds = [it for it in CAPTIONS if it in kinds and useful.get(it, True)]
    for kind in kinds:
        own = command == "sweep" and kind != "summary"
        key = {"summary": command, "coupling": "prediction" if command == "prc" else kind}
        if is_of_stimulus(result.attrs):
            key["summary"] = "stimulus"
        key |= {"summary": "population"} if is_population(result.attrs) else {}
        title, caption = (kind, "") if own else CAPTIONS[key.get(kind, kind)]
        try:
            figure = draw(result, kind, None, lambda *size: Figure(size, layout="constrained"))
        except InputError:  # nothing was fitted that it could show, and a warning says so
            continue
        with warnings.catch_warnings():  # a letter that the font lacks is whole in the table
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(image := io.BytesIO(), format="png", dpi=DPI)
        width = round(90 * figure.get_figwidth())
        yield Picture(title, caption, base64.b64encode(image.getvalue()).decode(), width)


def _table(result: xr.Dataset) -> tuple[str, pd.DataFrame]:
    if result.attrs["command"] == "sweep":
        return "Scores", readable_table(result, MOST_ROWS)
    if is_population(result.attrs):
        return "Cells", cell_table(result)
    if result.attrs["command"] != "infer":
        return "", pd.DataFrame()
    if is_too_short(result.attrs):
        return "Units", table_of_rhythms(result)
    size = size_name(result)
    edges = as_table(result, "edges").sort_values(size, key=abs, ascending=False, kind="stable")
    own = [*estimator_of(result.attrs).link_columns, link_measure_of(result.attrs).value]
    own += ["change_probability"] if changing(result).any() else []
    shown = dict.fromkeys(["source", "target", size, "weight", *own, "delay", "true_connected"])
    names = {it: f"{it} ({result[it].units})" for it in (size, "weight")}
    names["true_connected"] = "truly linked"
    names |= {"delay": f"delay ({result['delay'].units})"} if "delay" in result else {}
    return "Links, strongest first", edges[[it for it in shown if it in edges]].rename(
        columns=names
    )


def _cells(rows: pd.DataFrame) -> list[list[str]]:
    def text(cell: Any) -> str:
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if isinstance(cell, float):
            return "-" if math.isnan(cell) else f"{cell:.3g}"
        return str(cell)

    return [[*map(text, row.values())] for row in rows.head(MOST_ROWS).to_dict("records")]
