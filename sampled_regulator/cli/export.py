"""`sampled-regulator export`."""

import json
from argparse import Namespace
from pathlib import Path

from sampled_regulator.cli.common import design_or_load, make_folder, progress
from sampled_regulator.errors import DesignError
from sampled_regulator.export.c_code import c_code
from sampled_regulator.export.facts import float_fact
from sampled_regulator.export.rounding import TARGET
from sampled_regulator.export.templates import check_prefix


def _stated_hash(path: Path) -> str | None:
    """Return a design file's hash, or None for a problem file. Saving an old design again can give another hash."""
    try:
        return str(json.loads(path.read_bytes())["sha256"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def run(arguments: Namespace) -> int:
    """Verify the loop in float, and write the C code or its package."""
    path = arguments.design
    if arguments.prefix is not None:
        check_prefix(arguments.prefix)  # before a problem file's design, which can take long
    design = design_or_load(path)
    try:
        options = arguments.prefix, arguments.player, arguments.double
        code = c_code(design, *options, path.name, _stated_hash(path), arguments.ros2_control)
    except DesignError as error:
        raise DesignError(f"{path}: {error}") from error
    make_folder(arguments.out)
    written = code.save(arguments.out)
    print(f"float     {float_fact(code.rounding)}\nwritten   {', '.join(map(str, written))}")
    if code.rounding and code.rounding.error > TARGET:
        progress(f"warning: float leaves more than {TARGET:g} of the peak. Export with --double for an exact result.")
    return 0
