import pytest

from hpcphase import open_result, plot, simulate
from tests.helpers import preset


@pytest.fixture(autouse=True)
def _tables(folder):
    stored = simulate(preset("morris_lecar_pulses"))
    stored[["pulse_time", "interval"]].to_dataframe().to_csv("trials.csv")
    stored.baseline_interval.to_series().rename("interval").to_csv("baseline.csv")
    (folder / "synapse.csv").write_text("time,current\n0,0\n1,0.2\n6,0\n")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--baseline baseline.csv --iterations 200", "NOT converged in 200 iterations of 32"),
        ("--period 45.5 --method fourier --harmonics 3", "fourier (asked for)"),
        ("--period 45.5 --period-sd 7 --iterations 200 --waveform synapse.csv", "in anti-phase"),
    ],
)
def test_the_summary_gives_the_answer(command, arguments, words):
    whole = "prc", "trials.csv", "-o", "out.zarr", *arguments.split()
    status, out, _ = command(*whole)
    assert status == 0
    assert words in out
    assert command(*whole)[1] == f"{out} was already complete, and is left as it is"
    figure = plot(open_result("out.zarr"), "coupling" if "waveform" in arguments else None)
    assert all(axes.has_data() for axes in figure.axes)
