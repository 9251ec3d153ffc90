"""Pages as a real browser lays them out."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from hpcphase import InputError, Signals, infer, open_result, report
from hpcphase.reporting.answers import answer
from tests.helpers import ODD_NAMES, isolation, skip_outside_ci
from tests.synthetic.signals import free_phases

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update --dump-dom"
)
PROBE = """<script>onload = () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  document.body.textContent = JSON.stringify({
    text: document.body.innerText,
    headings: all("h1, h2").map((it) => it.innerText),
    cells: all("td").map((it) => it.innerText),
    images: all("img").map((it) => it.naturalWidth),
    foreign: all("b, script, [href]:not([href^=data]), [src]:not([src^=data])").length - 1,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
  });
};</script>"""


@pytest.fixture
def shown(tmp_path):
    if not shutil.which("chromium"):
        skip_outside_ci("needs chromium")

    def show(result, width=1100):
        report(result, page := tmp_path / "page.html")
        page.write_text(page.read_text("utf-8").replace("</head>", f"{PROBE}</head>"), "utf-8")
        flags = [f"--user-data-dir={tmp_path / 'profile'}", f"--window-size={width},900"]
        flags += ["--no-sandbox"] * (os.geteuid() == 0 or bool(isolation()))
        command = [*isolation(), shutil.which("chromium"), *FLAGS.split(), *flags]
        run = subprocess.run([*command, page.as_uri()], capture_output=True, timeout=120)
        body = re.search(r"<body>(.*)</body>", run.stdout.decode(), re.DOTALL)
        assert body, run.stderr
        seen = json.loads(html.unescape(body[1]))
        assert (seen["foreign"], seen["overflow"]) == (0, 0)
        assert all(seen["images"])
        return seen

    return show


@pytest.mark.slow
def test_every_kind_of_result_opens_with_its_answer_and_ends_with_its_papers(any_store, shown):
    seen, result = shown(any_store), open_result(any_store)
    assert seen["headings"][0] == answer(result)[0]
    assert seen["headings"][-2:] == ["To repeat it", "To cite it"]
    assert seen["images"]
    opening = seen["text"].split("In numbers")[0]
    assert all(warning in opening for warning in result.attrs["warnings"])


def test_names_stay_text_even_in_a_narrow_window(oddly_named, shown):
    seen = shown(oddly_named, width=500)
    assert set(ODD_NAMES) <= set(seen["cells"])
    assert seen["headings"][0] == "16 links were found among 8 units."
    figures = {"Wiring", "The links as a graph", "Coupling functions", "Phase locks"}
    assert figures < set(seen["headings"])
    assert "Suzuki K" in seen["text"]


@pytest.mark.slow
def test_a_large_network_has_a_page_of_modest_size(result, shown, tmp_path):
    copies = np.arange(1000) % 8
    names = [f"u{k}" for k in range(1000)]
    curves = [name for name, it in result.items() if {"phase", "lock"} & set(it.dims)]
    large = result.drop_vars(curves).isel(target=copies, source=copies)
    large = large.assign_coords(target=names, source=names)
    for name in curves:  # views of one pair, which take no room
        large[name] = result[name].isel(target=1, source=4, drop=True).broadcast_like(large.weight)
    seen = shown(large)
    assert "The first 200 of 250,000" in seen["text"]
    assert (tmp_path / "page.html").stat().st_size < 4e6


def test_no_verdict_is_not_told_as_no_links():
    time, phases = free_phases(np.random.default_rng(0), 30, 20)
    assert answer(infer(Signals(np.cos(phases), time)))[0].startswith("This recording cannot tell")


def test_signs_are_told_only_between_like_periods(result):
    positive = int((result.weight.where(result.connected) > 0).sum())
    assert f"The weight is positive for {positive} and negative for {16 - positive}." in answer(
        result
    )
    unlike = result.assign(period=result.period * 2.0 ** np.arange(8))
    assert "positive" not in " ".join(answer(unlike))


def test_another_file_is_not_replaced(result, tmp_path):
    (tmp_path / "notes.html").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        report(result, tmp_path / "notes.html")
    assert (tmp_path / "notes.html").read_text() == "mine"
