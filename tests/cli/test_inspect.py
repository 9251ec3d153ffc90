import shlex

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import hpcphase
from hpcphase import InputError, Signals, infer, inspect
from hpcphase.estimators.protocol import Cost
from hpcphase.estimators.sparse import Sparse
from hpcphase.parallel import machine
from hpcphase.recordings.base import ColumnRole, Origin
from hpcphase.workflows.inspection import parts
from tests.helpers import ODD_NAMES, from_trains, renewal_train
from tests.synthetic.dishes import dishes
from tests.synthetic.pulse_trials import TRIALS

PERIODS = np.array([1.0, 1.23, 0.8])


def waves(cycles, periods=PERIODS, **how):
    rng, time = np.random.default_rng(0), np.arange(0, cycles, 0.05)
    wander = rng.normal(0, 0.03, (len(time), len(periods))).cumsum(axis=0)
    return Signals(np.sin(2 * np.pi * time[:, None] / periods + wander), time, **how)


def save(signals, name, *, timed=True):
    table = pd.DataFrame(signals.values, columns=[*"abc"][: len(signals.units)])
    table.set_index(pd.Index(signals.time, name="time_s")).to_csv(name, index=timed)


@pytest.mark.parametrize(
    ("cycles", "settings"),
    [(120, {}), (30, {"band": (0.5, 2)}), (120, {"stop": 6}), (30, {"units": ["0", "2"]})],
)
def test_it_agrees_with_infer(cycles, settings):
    found, result = inspect(waves(cycles), **settings), infer(waves(cycles), **settings)
    assert found.units.period.tolist() == result.period.to_numpy().tolist()
    assert found.method == (None if "stop" in settings else result.attrs["method"])
    codes = [{it["code"] for it in each} for each in (found.diagnostics, result.diagnostics)]
    assert set() < codes[0] <= codes[1]


def test_the_command_shows_spikes_and_draws_them(command, folder, result):
    status, text, _ = command("inspect", "spikes.csv", "-o", "look.png")
    assert status == 0
    assert f"Method {result.attrs['method']} ({result.attrs['method_reason']})" in text
    assert f"0 {result.period[0].item():.4g} {result.irregularity[0].item():.1%}" in text
    assert "GB of memory" in text
    assert imread("look.png").std() > 0.05
    assert not list(folder.glob("*.zarr*"))


def test_only_its_own_picture_is_replaced(command, folder):
    save(waves(4), "waves.csv")
    assert [command("inspect", "waves.csv", "-o", "own.svg")[0] for _ in range(2)] == [0, 0]
    (folder / "other.png").write_text("precious")
    assert command("inspect", "waves.csv", "-o", "other.png")[0] == 2
    assert (folder / "other.png").read_text() == "precious"
    assert "one of .png" in command("inspect", "waves.csv", "-o", "look.csv")[2]


def test_what_is_left_out_is_counted_and_shaded():
    values = waves(200).values
    values[1000:1400, 1] = np.nan
    found = inspect(Signals(values, rate=20, units=ODD_NAMES[1:4]))
    assert found.units.left_out.tolist() == pytest.approx([0, 0.11, 0], abs=0.012)
    shade = found._draw().axes[0].images[0].get_array()
    assert shade[1, 180:240].min() == 1
    assert shade[[0, 2], 20:-20].max() == 0


def test_one_unit_and_no_rhythm_are_shown_with_the_refusal():
    alone = inspect(waves(50, PERIODS[1:2]))
    assert alone.units.period.item() == pytest.approx(1.23, abs=0.01)
    assert "a single unit" in alone.refusal
    values = np.column_stack([np.random.default_rng(0).normal(size=(2000, 2)), np.ones(2000)])
    noise = inspect(recording := Signals(values, rate=20))
    assert noise.units.note.tolist() == ["no clear rhythm", "no clear rhythm", "constant"]
    with pytest.raises(InputError) as refusal:
        infer(recording)
    assert noise.refusal == str(refusal.value)
    assert len(noise._draw().axes) == 2


def test_samples_without_a_rate_are_counted(command):
    save(waves(50), "my waves.csv", timed=False)
    status, _, error = command("infer", "my waves.csv", "--start", 100, "-o", "out.zarr")
    pasted = shlex.split(error.split("run: ")[1])
    assert (status, pasted) == (2, ["hpcphase", "inspect", "my waves.csv", "--start", "100"])
    status, text, _ = command(*pasted[1:])
    assert status == 0
    assert "have no times, so they are counted" in text
    assert "period (samples)" in text
    assert inspect("my waves.csv").units.period.tolist() == pytest.approx(20 * PERIODS, rel=0.01)


@pytest.mark.parametrize(
    ("arguments", "points"),
    [
        ("infer spikes.csv --stop 50", True),
        ("infer spikes.csv --units 3", True),
        ("infer truth.csv", True),
        ("prc truth.csv", True),
        ("infer absent.csv", False),
        ("infer spikes.csv --method spares", False),
        ("infer spikes.csv --truth spikes.csv", False),
    ],
)
def test_only_a_refusal_of_the_data_points_to_it(command, arguments, points):
    status, _, error = command(*arguments.split(), "-o", "out.zarr")
    assert (status, f"hpcphase inspect {arguments.split(maxsplit=1)[1]}" in error) == (2, points)


def test_a_file_that_cannot_be_read_shows_its_first_lines(command, folder):
    (folder / "notes.txt").write_text(f"dear \x1b[2Jreader\n{'word ' * 5000}\n")
    status, text, error = command("inspect", "notes.txt")
    assert status == 2
    assert "Taken for text table Line 1 dear \\x1b[2Jreader Line 2 word" in text
    assert len(text) < 300
    assert "hpcphase inspect" not in error


def test_hundreds_of_columns_share_a_line():
    roles = [ColumnRole(f"cell {k}", "signal", "it holds numbers") for k in range(300)]
    origin = Origin("a table", (), (ColumnRole("Beat", "left out", "it counts the rows"), *roles))
    text = str(inspect(waves(20)._with(origin=origin)))
    assert "Beat -> left out: it counts the rows" in text
    assert "and 288 more (300 columns) -> signal: it holds numbers" in text


def test_a_large_recording_is_judged_by_a_stated_part(monkeypatch):
    whole = inspect(recording := waves(300))
    monkeypatch.setattr(parts, "MOST_VALUES", 2400)
    part = inspect(recording)
    assert "what follows is from only 800 samples of 3 signals" in str(part)
    assert (part.method, part.diagnostics) == (whole.method, whole.diagnostics)
    assert inspect(recording, stop=40).method != whole.method


def test_a_job_too_large_for_memory_is_still_shown(monkeypatch):
    rng = np.random.default_rng(0)
    spikes = from_trains([renewal_train(rng, 1, 0.02, 15) for _ in range(1000)])
    monkeypatch.setattr(machine, "free_memory", lambda: 1e9)
    monkeypatch.setattr("hpcphase.workflows.inspection.recordings.MOST_UNITS", 20)
    found = inspect(spikes)
    assert found.refusal is None
    assert "for a lean result" in " ".join(str(found).split())
    monkeypatch.setattr(machine, "free_memory", lambda: 5e8)
    monkeypatch.setattr(Sparse, "cost", lambda *_: Cost(1))  # as if it returned every pair
    found = inspect(spikes)
    assert "needs about 1.0 GB of memory" in found.refusal
    assert found.units.period.median() == pytest.approx(1, abs=0.01)


def test_too_few_cycles_for_so_many_units_are_foreseen():
    assert "none could be tested" in str(inspect(dishes(0, 12, 14).signals))


def test_the_inputs_of_prc_are_shown_as_it_reads_them(command):
    table = pd.DataFrame({"pulse_time": TRIALS.pulse_time, "interval": TRIALS.interval})
    table.to_csv("trials.csv", index=False)
    status, text, _ = command("inspect", "trials.csv", "-o", "trials.png")
    assert status == 0
    assert f"{len(table)} intervals of {table.interval.mean():.4g} on average" in text
    assert "prc needs --baseline" in text

    spikes = np.cumsum(np.random.default_rng(0).integers(96, 105, 100))
    trace = pd.DataFrame({"time_ms": np.arange(spikes[-1] + 50), "Vm": -65.0, "stimulus": 0.0})
    trace.loc[spikes, "Vm"] = 20
    trace.loc[spikes[:-1:5] + np.arange(20) * 4 + 10, "stimulus"] = 1
    trace.to_csv("trace.csv", index=False)
    text = command("inspect", "trace.csv")[1]
    assert "Took 100 spikes from 'Vm'" in text
    assert "Trials 20 pulses" in text


def test_any_store_is_described(any_store):
    command = hpcphase.open_result(any_store).attrs["command"]
    assert ("a simulation" if command == "simulate" else f"a result of {command}") in str(
        inspect(any_store)
    )
