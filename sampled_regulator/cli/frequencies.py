"""`sampled-regulator frequencies`."""

import json
import math
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict

from sampled_regulator.cli.recording_options import load_recording
from sampled_regulator.errors import InputError
from sampled_regulator.identify.spectral import Line, find_lines


def run(arguments: Namespace) -> int:
    """Find the lines in one signal, draw them if asked, and print them."""
    if arguments.max_lines < 1:
        raise InputError(f"--max-lines: expected 1 or more, found {arguments.max_lines}.")
    if arguments.unwrap and not arguments.signal:
        raise InputError("--unwrap needs the angle's name. Give it with --signal.")
    names = [arguments.signal] if arguments.signal else []
    recording = load_recording(arguments.file, names, arguments, angles=names if arguments.unwrap else ())
    stretches = [stretch.values[:, 0] for stretch in recording.stretches]
    try:
        lines = find_lines(stretches, recording.dt, max_lines=arguments.max_lines)
    except InputError as error:
        raise InputError(f"{arguments.file}: {error}") from None
    longest = max(stretches, key=len)
    if arguments.plot:
        from sampled_regulator.plots.spectrum import plot_spectrum

        plot_spectrum(longest, recording.dt, lines, arguments.plot, f"{arguments.file.name}: {recording.names[0]}")
    if arguments.json:
        print(json.dumps({"lines": [asdict(line) for line in lines], "notes": recording.notes}, indent=2))
    elif lines:
        print(_table(lines))
    else:
        print(f"No line stands out of the noise in {len(longest) * recording.dt:.4g} s. A fainter one needs longer.")
    return 0


def _table(lines: Sequence[Line]) -> str:
    rows = [f"{'rad/s':>12} {'+-':>8} {'Hz':>12} {'amplitude':>10} {'drift':>8}  harmonic"]
    for line in lines:
        drift = f"{100 * line.drift:.2g}%" if line.drift else "-"
        family = f"{line.harmonic} x {line.fundamental:.7g}" if line.harmonic > 1 else ""
        rows.append(
            f"{line.frequency:12.7g} {line.frequency_error:8.1e} {line.frequency / math.tau:12.7g} "
            f"{line.amplitude:10.4g} {drift:>8}  {family}".rstrip()
        )
    return "\n".join(rows)
