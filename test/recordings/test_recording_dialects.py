"""Logs as boards, serial monitors and instruments write them. Each holds the same sine, 10 ms apart."""

import numpy as np
import pytest

from sampled_regulator.cli.main import main
from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import from_arrays, read_recording

COUNT = 300
X = np.round(np.sin(0.2 * np.arange(COUNT)), 4)
SLOW = 20 * np.sin(np.arange(4000) / 200)
STEPS = np.repeat(np.sin(np.arange(99) ** 2), np.random.RandomState(0).randint(20, 150, 99))[:4000]


def rows(form, head=""):
    def monitor(k):  # its clock ticks every 30 ms, and passes midnight
        ms = 86_399_000 + 30 * (k // 3)
        return f"{ms // 3_600_000 % 24}:{ms // 60_000 % 60:02}:{ms % 60_000 / 1000:06.3f}"

    times = ({"k": k, "ms": 500 + 10 * k, "s": k / 100, "at": monitor(k), "u": k // 50} for k in range(COUNT))
    stamps = ({**t, "sec": 7 + t["ms"] // 1000, "ns": t["ms"] % 1000 * 10**6, "us": 1000 * t["ms"]} for t in times)
    return head + "".join(form.format(x=x, **stamp) + "\n" for x, stamp in zip(X, stamps, strict=True))


def with_messages(text, message):
    return "".join(line + message * (i % 7 == 6) for i, line in enumerate(text.splitlines(keepends=True)))


LABVIEW = (
    "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t2\t\t\nSamples\t300\t300\t\n"
    "Y_Unit_Label\tN\tm\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.010000\t0.010000\t\n***End_of_Header***\t\t\t\n"
    "X_Value\tu\tx\tComment\n"
)
LOGS = {
    **{name: rows("{ms},{u},{x}", f"{name},u,x\n") for name in ("millis", "timeMs", "millis()", "Elapsed ms")},
    **{name: rows("{us},{u},{x}", f"{name},u,x\n") for name in ("micros", "TimeUS", "t_usec")},
    "sec and nanosec": rows("{sec},{ns},{u},{x}", "header.stamp.sec,header.stamp.nanosec,u,x\n"),
    "labels": rows("millis:{ms},mode:RUN,u:{u},x:{x}", "Ready: press a key\n"),
    "labels with blanks and units": rows("t = {ms} ms  u = {u}\tx = {x} m"),
    "a label on each line": rows(">ms:{ms}\n>u:{u}\n>x:{x}"),
    "labels behind a monitor's stamp": rows("{at} -> u: {u} x: {x}"),
    "a header behind a monitor's stamp": rows("{at} -> {u},{x}", "23:59:58.000 -> u,x\n"),
    "messages": with_messages(rows("{s},{u},{x}", "t,u,x\n"), "INFO: the gain is now 3\n"),
    "messages with commas": with_messages(rows("{s},{u},{x}", "t,u,x\n"), "WARN: moved by, 1.5, -2\n"),
    "messages among blanks": with_messages(rows("{s} {u} {x}", "t u x\n"), "[info] battery at 12 volts\n"),
    "Rigol": rows("{k},{u},{x},", "X,u,x,Start,Increment,\nSequence,Volt,Volt,-6.0e-01,1.0e-02\n"),
    "Keysight": rows("{s},{u},{x}", "x-axis,u,x\nsecond,Volt,Volt\n"),
    "a stated interval": rows("{u},{x}", "Model,MSO\nSample Interval,1e-2\nRecord Length,300\n\nu,x\n"),
    "a stated rate": rows("{u};{x}", "# Sample rate: 0.1 kHz\nu;x\n"),
    "LabVIEW": rows("\t{u}\t{x}", LABVIEW),
    "LabVIEW with times and decimal commas": rows("{s}\t{u}\t{x}", LABVIEW).replace(".", ","),
}


def read(tmp_path, text, names=("u", "x"), **options):
    (tmp_path / "log.txt").write_text(text)
    return read_recording(tmp_path / "log.txt", names, held=names[:1], **options)


def assert_whole(recording):
    (stretch,) = recording.stretches
    assert recording.dt == pytest.approx(0.01, rel=1e-3)
    np.testing.assert_allclose(stretch.values, np.c_[np.arange(COUNT) // 50, X], atol=1e-9)


@pytest.mark.parametrize("name", LOGS)
def test_a_log_is_read_with_its_names_and_its_step(name, tmp_path):
    assert_whole(read(tmp_path, LOGS[name], is_fast=True))


@pytest.mark.parametrize(
    ("form", "names", "time"),
    [("{at} -> {u},{x}", "12", None), ("{at} -> {u} {x}", "34", "1"), ("{sec},{ns},base,{u},{x}", "45", "1")],
)
def test_columns_without_a_header_have_numbers(form, names, time, tmp_path):
    assert_whole(read(tmp_path, rows(form), tuple(names), time=time))


def test_a_counter_beside_whole_seconds_is_not_their_fraction(tmp_path):
    assert read(tmp_path, rows("{k},{ms},{u},{x}"), ("3", "4"), time="1", time_unit="s").dt == 1


def test_a_bare_integer_clock_is_in_doubt(tmp_path):
    text = rows("{ms},{u},{x}", "time,u,x\n")
    with pytest.raises(InputError, match=r"steps of 10, too long for seconds.*--time-unit"):
        read(tmp_path, text, is_fast=True)
    assert "--time-unit" in read(tmp_path, text).notes[0]
    assert_whole(read(tmp_path, text, time_unit="ms", is_fast=True))
    assert read(tmp_path, text, time_unit="s", is_fast=True).notes == ()


def test_the_step_and_the_length_are_always_printed(tmp_path, capsys):
    (tmp_path / "log.csv").write_text(rows("{ms},{x}", "time,x\n"))
    assert main(["frequencies", str(tmp_path / "log.csv"), "--time-unit", "ms"]) == 0
    assert "300 samples at a step of 0.01 s, 3 s in all" in capsys.readouterr().err


@pytest.mark.parametrize("rows_per_reading", [1.5, 2, 3.7, 20])
def test_a_slow_sensor_is_read_at_its_own_rate_through_a_standstill_too(rows_per_reading):
    times = np.arange(8000) / 1000
    taken = np.floor(np.arange(8000) / rows_per_reading) * rows_per_reading / 1000
    recording = from_arrays(times, {"x": np.round(np.sin(9 * np.minimum(taken, 7)), 4)})
    (stretch,) = recording.stretches
    assert recording.dt == pytest.approx(rows_per_reading / 1000, rel=0.02)
    at = stretch.start + recording.dt * np.arange(len(stretch))
    assert np.abs(stretch.values[:, 0] - np.sin(9 * np.minimum(at, 7))).max() < 0.03


@pytest.mark.parametrize(
    "values", [np.round(SLOW), np.round(SLOW + np.random.RandomState(0).randn(4000)), np.arange(4000) // 40 % 2, STEPS]
)
def test_a_coarse_encoder_or_a_square_wave_is_no_slow_sensor(values):
    assert from_arrays(np.arange(4000) / 1000, {"x": values}).dt == 0.001


def test_arrival_times_that_jitter_by_a_step_make_no_gaps():
    taken = np.arange(20_000) / 1000
    arrived = np.maximum.accumulate(taken + np.random.RandomState(0).exponential(1e-3, len(taken))) + 1e-3 * taken / 20
    recording = from_arrays(arrived, {"x": np.sin(9 * taken)})
    assert [len(stretch) for stretch in recording.stretches] == [pytest.approx(20_000, abs=20)]
