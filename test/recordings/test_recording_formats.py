"""One recording, written in every format and dialect, must read the same."""

import io
import sys
import wave

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from sampled_regulator.errors import InputError
from sampled_regulator.files.recordings import read_recording
from sampled_regulator.model.values import limits

T = np.arange(60) / 100
U, Y = np.round(np.cos(9 * T), 4), np.round(2000 * np.sin(5 * T) + 0.25, 2)


def table(header="t,u,y", row="{t:.2f},{u},{y}"):
    return (
        "\n".join([header, *(row.format(t=t, u=u, y=y, ms=round(1000 * t)) for t, u, y in zip(T, U, Y, strict=True))])
        + "\n"
    )


def check(recording):
    (stretch,) = recording.stretches
    assert recording.dt == pytest.approx(0.01, rel=1e-5)
    assert stretch.values == pytest.approx(np.c_[U, Y], abs=1e-9)


def read(tmp_path, content, names=("u", "y"), **options):
    (tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(tmp_path / "log.csv", names, **options)


DIALECTS = {
    "plain": table(),
    "semicolons": table().replace(",", ";"),
    "decimal commas": table().replace(",", ";").replace(".", ","),
    "tabs and decimal commas": table().replace(",", "\t").replace(".", ","),
    "quoted decimal commas": table(row='"{t:.2f}","{u}","{y}"').replace(".", ","),
    "grouped digits": table(row='{t:.2f},{u},"{y:,.2f}"'),
    "aligned": table("  t (s)   u (V)   y", "{t:6.2f} {u:10} {y:12}"),
    "spaces and decimal commas": table().replace(",", " ").replace(".", ","),
    "commas and spaces": table().replace(",", ", "),
    "digits grouped by spaces": table("t\tu\ty", "{t:.2f}\t{u}\t{y:,.2f}").replace(",", " "),
    "bars": table().replace(",", " | "),
    "utf-16": table().replace("\n", "\r\n").encode("utf-16"),
    "windows-1252": table("t,u,y (\xb0C)").encode("cp1252"),
    "byte-order mark": table().replace("-", "\u2212").encode("utf-8-sig"),
    "title and footer": "sep=,\nRun 7, 2024\n\n# gain: 3\n" + table() + ",,\nEnd of log\n",
    "header in a comment": table("# notes\n# t u y", "{t:.6e} {u:.6e} {y:.6e}"),
    "trailing separator": table("t,u,y,", "{t:.2f},{u},{y},"),
    "text column": table("Time,state,U,Y", '{t:.2f},"idle, 2 V, 7 A",{u},{y}'),
    "row of units": table("time,u,y\nms,V,m", "{ms},{u},{y}"),
    "unit in the name": table("time_ms,u,y", "{ms},{u},{y}"),
    "nanoseconds since 1970": table("%time,u,y", "1700000000{ms:03}000000,{u},{y}"),
    "dates": table("timestamp,u,y", "2024-02-29T12:00:00.{ms:03}+01:00,{u},{y}"),
    "newest first": "\n".join(["t,u,y", *table().split()[:0:-1]]),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_text(tmp_path, dialect):
    check(read(tmp_path, DIALECTS[dialect]))


def test_columns_by_number(tmp_path):
    check(read(tmp_path, table(""), ["2", "3"], time="1"))
    check(read(tmp_path, table("A title", "{u}\t{y}"), ["1", "2"], dt=0.01))
    lone = read(tmp_path, table("y", "{y}").replace(".", ","), [], dt=1)
    assert lone.stretches[0].values[:, 0].tolist() == Y.tolist()


def test_a_garbled_line_is_named_and_many_are_refused(tmp_path):
    lines = table().split()
    lines[20], lines[-1] = "0.19,0.1#7,5", "0.5"
    recording = read(tmp_path, "\n".join(lines))
    assert recording.stretches[0].values[:, 0] == pytest.approx(U[:-1], abs=1e-3)
    assert "line 61 has other than 3 cells" in recording.notes[0] and "line 21 has '0.1#7'" in recording.notes[1]
    lines[30:34] = ["1,2"] * 4
    with pytest.raises(InputError, match="line 31 has other than 3 cells, and 4 more"):
        read(tmp_path, "\n".join(lines))


def test_a_garbled_first_row_is_no_header(tmp_path):
    recording = read(tmp_path, table().replace("0.00,", "#REF!,"))
    assert recording.stretches[0].values[:, 0].tolist() == U[1:].tolist() and "line 2" in recording.notes[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (table(), {"names": ["x"]}, "no signal is called 'x'. It has: t, u, y."),
        (table(), {"names": []}, "holds 2 signals"),
        (table("t,y,y"), {"names": ["y"]}, "fits several signals. Give one of: y.2, y.3"),
        (table("a,u,y"), {}, "--time.*--dt.*It has: a, u, y"),
        (table(), {"time": "y"}, "a time that advances in y"),
        (table("t (V),u,y"), {}, "a unit of time"),
        ("t;u;y\n0;1,250;2\n1;3;4\n", {}, "line 2: '1,250' may have"),
        ("t,u,y\n0,1,2\n", {}, "advances|two samples"),
        ("t,u,y\n", {}, "rows of numbers"),
        (b"PK\3\4\0\0\0", {}, "binary data"),
    ],
)
def test_refusals(tmp_path, content, options, message):
    with pytest.raises(InputError, match=f"log.csv: .*({message})"):
        read(tmp_path, content, **options)


def test_arrays(tmp_path):
    columns = np.c_[T, U, Y]
    savemat(tmp_path / "a.mat", {"t": T, "u": U[:, None], "y": Y, "gain": 3, "note": "text"}, do_compression=True)
    savemat(tmp_path / "b.mat", {"run": {"time": T, "signals": {"u": U, "y": Y}}})
    savemat(tmp_path / "c.mat", {"data": columns.T}, format="4")
    np.savez_compressed(tmp_path / "d.npz", t=T, u=U, y=Y, pickled=np.array([{}]))
    np.save(tmp_path / "e.npy", columns)
    for name in ("a.mat", "b.mat", "d.npz"):
        check(read_recording(tmp_path / name, ["u", "y"]))
    check(read_recording(tmp_path / "c.mat", ["data.2", "3"], time="1"))
    check(read_recording(tmp_path / "e.npy", ["2", "3"], time="1"))
    np.savez(tmp_path / "f.npz", t=T, u=U[1:])
    with pytest.raises(InputError, match="59 of u, 60 of t"):
        read_recording(tmp_path / "f.npz", ["u"])


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_has_full_scale_one(tmp_path, width):
    half = 2 ** (8 * width - 1)
    with wave.open(str(tmp_path / "a.wav"), "wb") as file:
        file.setparams((1, width, 400, 0, "NONE", ""))
        counts = [level + half * (width == 1) for level in (0, half // 2, -half)]
        file.writeframes(b"".join(count.to_bytes(width, "little", signed=width > 1) for count in counts))
    recording = read_recording(tmp_path / "a.wav", [])
    assert (recording.dt, recording.stretches[0].values[:, 0].tolist()) == (0.0025, [0, 0.5, -1])


def test_stereo_wav(tmp_path):
    wavfile.write(tmp_path / "a.wav", 100, np.c_[U, Y])
    check(read_recording(tmp_path / "a.wav", ["left", "2"]))


@pytest.mark.parametrize("suffix", ["wav", "mat", "npz", "npy", "mcap", "db3"])
def test_a_damaged_file(tmp_path, suffix):
    (tmp_path / f"a.{suffix}").write_bytes(b"not what it says" * 20)
    with pytest.raises(InputError, match=f"a.{suffix}: "):
        read_recording(tmp_path / f"a.{suffix}", ["y"])


def test_size_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "RECORDING_SAMPLES", len(T))
    monkeypatch.setattr(limits, "RECORDING_BYTES", len(table()))
    check(read(tmp_path, table()))
    with pytest.raises(InputError, match="a file of at most"):
        read(tmp_path, table() + " ")
    with pytest.raises(InputError, match="at most 60 samples"):
        read(tmp_path, "y\n" + "1\n" * 61, ["y"], dt=1)
    packed = io.BytesIO()
    np.savez_compressed(packed, y=np.zeros(10_000))
    (tmp_path / "a.npz").write_bytes(packed.getvalue())
    with pytest.raises(InputError, match="unpacked"):
        read_recording(tmp_path / "a.npz", ["y"], dt=1)


def test_a_bag_without_its_library(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    (tmp_path / "a.mcap").touch()
    with pytest.raises(InputError, match="pip install rosbags"):
        read_recording(tmp_path / "a.mcap", ["y"])
