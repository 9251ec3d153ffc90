import numpy as np
import pandas as pd
import pytest

from hpcphase import InputError, Signals

TIME = np.arange(1000) / 128
PHASES = np.outer(TIME, [12.0, 14.0])
WAVES = np.sin(PHASES)


@pytest.mark.parametrize("order", [np.random.default_rng(0).permutation(1000), np.s_[::-1]])
def test_the_order_of_the_rows_does_not_matter(order):
    signals = Signals(WAVES[order], TIME[order])
    assert signals.content_hash() == Signals(WAVES, TIME).content_hash()
    assert "sorted" in signals.remarks[0]


@pytest.mark.parametrize(
    "stamps", [TIME.round(3), TIME.astype(np.float32), 1.7e9 + TIME, (TIME - 5).round(4)]
)
def test_rounded_stamps_are_an_even_clock(stamps):
    signals = Signals(WAVES, stamps)
    assert signals.sample_interval == pytest.approx(1 / 128, rel=1e-4)
    assert np.array_equal(signals.values, WAVES)
    assert not signals.remarks


def test_uneven_stamps_are_resampled():
    time = TIME + np.random.default_rng(0).uniform(-0.3, 0.3, 1000) / 128
    signals = Signals(np.sin(np.outer(time, [12, 14])), time)
    np.testing.assert_allclose(signals.values, np.sin(np.outer(signals.time, [12, 14])), atol=2e-3)
    assert "uneven" in signals.remarks[0]


def test_dropped_rows_become_holes_and_a_long_gap_parts_the_recording():
    kept = np.delete(np.arange(1000), [100, 101, *range(500, 600)])
    signals = Signals(WAVES[kept], TIME[kept])
    assert signals.runs.lengths.tolist() == [500, 400]
    assert np.flatnonzero(np.isnan(signals.values[:, 0])).tolist() == [100, 101]
    np.testing.assert_allclose(signals.time[-1], TIME[-1])


def test_a_selection_cuts_every_trial():
    signals = Signals(WAVES, rate=100, trial=np.repeat(["b", "a"], 500), units=["x", "y"])
    part = signals.select(units=["y"], start=1, stop=2)
    assert np.array_equal(part.values[:, 0], np.append(WAVES[600:700, 1], WAVES[100:200, 1]))
    np.testing.assert_allclose(part.time[[0, 99, 100]], [1, 1.99, 1])


@pytest.mark.parametrize(
    ("clock", "step"),
    [
        ({"rate": 50}, 0.02),
        ({"rate": 50, "time_unit": "ms"}, 20),
        ({"rate": 2, "time_unit": "h"}, 0.5),
        ({"rate": 1 / 1800, "time_unit": "h"}, 0.5),
        ({"time_unit": "samples"}, 1),
        ({"time": np.arange(1000), "rate": 50}, 0.02),
        ({"time": TIME, "rate": 128}, 1 / 128),
    ],
)
def test_ways_to_give_the_clock(clock, step):
    assert Signals(WAVES, **clock).sample_interval == pytest.approx(step)


def test_wrapped_phases_are_recognised_and_names_come_from_a_frame():
    frame = pd.DataFrame(np.angle(np.exp(1j * PHASES)), columns=["b", "a"])
    assert (Signals(frame, TIME).kind, Signals(frame, TIME).units) == ("phases", ("b", "a"))
    assert Signals(np.pi * WAVES[::12], TIME[::12]).kind == "signals"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"values": WAVES}, "no times"),
        ({"values": WAVES.T, "rate": 1}, "transposed"),
        ({"values": np.sin(np.outer(np.linspace(5, 50, 60), TIME)), "rate": 1}, "transposed"),
        ({"values": WAVES, "time": TIME[1:]}, "999 times for 1,000 rows"),
        ({"values": WAVES, "time": TIME % 2}, "more than once.*trial column"),
        ({"values": WAVES, "time": TIME, "rate": 100}, "does not match"),
        (
            {"values": WAVES, "time": np.sort(np.random.default_rng(0).random(1000)) ** 4},
            "too uneven",
        ),
        ({"values": WAVES, "rate": 0}, "positive"),
        ({"values": WAVES[:, 0], "rate": 1}, "samples by channels"),
        ({"values": WAVES + 0j, "rate": 1}, "give their angle"),
        ({"values": WAVES, "rate": 1, "units": ["a", "a"]}, "Two channels"),
        ({"values": PHASES, "rate": 1}, "--kind phases"),
        ({"values": np.degrees(PHASES) % 360, "rate": 1, "kind": "phases"}, "degrees"),
        ({"values": PHASES / 2 / np.pi % 1, "rate": 1, "kind": "phases"}, "cycles"),
        ({"values": np.degrees(PHASES), "rate": 1, "kind": "phases"}, "over half a turn"),
    ],
)
def test_bad_signals_are_refused_with_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Signals(**arguments)
