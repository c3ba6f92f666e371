"""Stamps as loggers leave them. The truth is a sinusoid, known at every instant."""

import numpy as np
import pytest

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import from_arrays, read_recording

T = np.arange(1000) / 100


def truth(t):
    return np.sin(20 * t)


def error(recording, column=0):
    return max(
        np.abs(part.values[:, column] - truth(part.start + recording.dt * np.arange(len(part)))).max()
        for part in recording.stretches
    )


def jitter(seed, share):
    return np.random.default_rng(seed).uniform(-share, share, len(T)) / 100


def test_even_samples_need_no_note():
    recording = from_arrays(T, {"y": truth(T), "u": -T}, held=["u"])
    assert (recording.dt, recording.notes) == (0.01, ())
    assert (recording.stretches[0].values == np.c_[truth(T), -T]).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_signal_tells_uneven_samples_from_uneven_stamps(seed):
    stamps = T + jitter(seed, 0.4)
    only_stamps = from_arrays(stamps, {"y": truth(T)})
    assert (only_stamps.stretches[0].values[:, 0] == truth(T)).all()
    assert only_stamps.dt == pytest.approx(0.01, rel=1e-3) and "jitter" in only_stamps.notes[0]
    uneven = from_arrays(stamps, {"y": truth(stamps)})
    assert error(uneven) < 0.005 and "uneven" in uneven.notes[0]


@pytest.mark.parametrize(
    "stamps", [np.floor(T + 0.305), np.ceil(T / 0.08 - 1e-6) * 0.08 + T * 1e-3], ids=["coarse", "bursts"]
)
def test_samples_that_are_stamped_in_batches(stamps):
    recording = from_arrays(stamps, {"y": truth(T)})
    assert recording.dt == pytest.approx(0.01, rel=0.01)
    assert [part.values[:, 0].tolist() for part in recording.stretches] == [truth(T).tolist()]


@pytest.mark.parametrize(("lost", "lengths"), [(1, [1000]), (3, [1000]), (4, [300, 696]), (200, [300, 500])])
@pytest.mark.parametrize("how", ["rows", "cells"])
def test_a_few_lost_samples_are_filled_and_more_make_a_gap(how, lost, lengths):
    kept = np.ones(len(T), bool)
    kept[300 : 300 + lost] = False
    times, y = (T[kept], truth(T[kept])) if how == "rows" else (T, np.where(kept, truth(T), np.nan))
    recording = from_arrays(times, {"y": y, "t2": times})
    assert [len(part) for part in recording.stretches] == lengths
    assert error(recording) < 0.03 and recording.notes


def test_many_lost_samples_leave_the_step():
    kept = np.random.default_rng(0).random(len(T)) > 0.1
    recording = from_arrays(T[kept], {"y": truth(T[kept])})
    assert recording.dt == pytest.approx(0.01) and error(recording) < 0.03


def test_repeated_and_swapped_rows():
    order = np.r_[0, 0:500, 501, 500, 502:1000]
    recording = from_arrays(T[order], {"y": np.r_[99, truth(T[order])[1:]]})
    assert error(recording) < 1e-12 and len(recording.stretches[0]) == 1000 and len(recording.notes) == 2


def test_a_clock_that_restarts():
    times = np.r_[T, T[:400]]
    recording = from_arrays(times, {"y": truth(times)})
    assert [len(part) for part in recording.stretches] == [1000, 400] and "set back" in recording.notes[0]


def test_a_command_that_is_sent_on_change_is_held_and_averaged():
    times = np.r_[T, 0.5, 2.0025, 7.0]
    order = np.argsort(times, kind="stable")
    y, u = np.r_[truth(T), 3 * [np.nan]], np.r_[np.full(len(T), np.nan), 1, 5, -2]
    (part,) = from_arrays(times[order], {"y": y[order], "u": u[order]}, held=["u"]).stretches
    assert part.start == 0.5
    assert part.values[:, 1] == pytest.approx([*150 * [1], 4, *499 * [5], *300 * [-2]])


def test_the_slowest_measurement_sets_the_rate():
    slow = np.where(np.arange(len(T)) % 4, np.nan, T)
    recording = from_arrays(T, {"y": truth(T), "slow": slow})
    assert recording.dt == 0.04 and error(recording) < 1e-9 and "rates differ" in recording.notes[0]


def test_a_wrapped_angle_is_unwrapped_or_named():
    wrapped = {"angle": (3 * T + np.pi) % (2 * np.pi) - np.pi}
    assert from_arrays(T, wrapped, angles=["angle"]).stretches[0].values[:, 0] == pytest.approx(3 * T)
    assert "like a wrapped angle" in from_arrays(T, wrapped).notes[0]


def test_degrees_and_millimetres(tmp_path):
    (tmp_path / "log.csv").write_text("t,x (mm),angle_deg\n0,10,170\n1,20,-170\n")
    recording = read_recording(tmp_path / "log.csv", ["x", "angle"], lengths=["x"], angles=["angle"])
    assert recording.stretches[0].values == pytest.approx(np.c_[[0.01, 0.02], np.radians([170, 190])])


def test_signals_that_never_overlap():
    with pytest.raises(InputError, match="a stretch of time that has all of a, b"):
        from_arrays(T, {"a": np.where(T < 4, T, np.nan), "b": np.where(T > 5, T, np.nan)})
