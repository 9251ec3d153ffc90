import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcphase import InputError, Spikes

ROWS = st.lists(
    st.tuples(st.integers(-5, 5), st.sampled_from("abc"), st.sampled_from("xy")), min_size=1
)


@given(ROWS, st.randoms())
def test_any_order_gives_the_same_distinct_spikes(rows, random):
    spikes = Spikes(*zip(*rows, strict=True))
    kept = zip(spikes.time, spikes.unit_index, spikes.trial_index, strict=True)
    assert {(t, spikes.units[u], spikes.trials[k]) for t, u, k in kept} == set(rows)
    assert spikes.duplicates == len(rows) - len(set(rows))
    random.shuffle(rows)
    assert Spikes(*zip(*rows, strict=True)).content_hash() == spikes.content_hash()


def test_names_stay_distinct_and_sort_naturally():
    assert Spikes(range(5), ["10", "007", "7", "NA", "2"]).units == ("2", "007", "7", "10", "NA")
    assert Spikes([0, 1], np.array([3.0, 12.0])).units == ("3", "12")


def test_spikes_cannot_be_changed():
    time = np.array([1.0, 2.0])
    spikes = Spikes(time, ["a", "b"])
    time[0] = 9
    assert spikes.time[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        spikes.time[0] = 0


def test_select_keeps_a_silent_unit_in_its_place():
    spikes = Spikes([1, 2, 3, 4, 5], list("abcbc")).select(units=["c", "a"], start=2, stop=5)
    assert (spikes.units, spikes.time.tolist(), spikes.unit_index.tolist()) == (
        ("a", "c"),
        [3],
        [1],
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Spikes([], []), "shape"),
        (lambda: Spikes([1, np.nan], [0, 0]), "position 1 is nan"),
        (lambda: Spikes(["soon"], [0]), "must be numbers"),
        (lambda: Spikes([[1, 2], [3]], [0, 1]), "must be numbers"),
        (lambda: Spikes(np.array([1], "timedelta64[s]"), [0]), "durations"),
        (lambda: Spikes([1, 2], [0]), "one unit for each of the 2"),
        (lambda: Spikes([1, 2], [0, None]), "position 1 has no unit"),
        (lambda: Spikes([1], [0], time_unit="msec"), "Did you mean 'ms'"),
        (lambda: Spikes([1], ["cell"]).select(units=["cel"]), "Did you mean 'cell'"),
        (lambda: Spikes([1, 2], [0, 0]).select(start=5), "from 1 to 2"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
