import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from hpcphase.reporting.study_figures import draw_chart
from hpcphase.reporting.study_layout import Chart


def chart_of(lines):
    scores = np.random.default_rng(0).random((lines, 20))
    axes = {"noise": np.arange(lines), "cycles": np.arange(1, 21)}
    result = xr.Dataset({"mcc": (list(axes), scores)}, axes)
    return draw_chart(
        result, Chart(y=["mcc"], x="cycles", lines="noise"), lambda *size: Figure(size)
    )


def test_no_two_lines_look_alike():
    lines = chart_of(12).axes[0].lines
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == 12


@pytest.mark.parametrize(("lines", "title"), [(12, ""), (15, "the first 12 of 15 lines")])
def test_a_figure_says_when_it_leaves_lines_out(lines, title):
    assert chart_of(lines).get_suptitle() == title
