"""Run every benchmark, or the named ones: python -m benchmarks [NAME ...]."""

import sys
from importlib import import_module

NAMES = (
    "speed",
    "node",
    "stops",
    "rigs",
    "friction",
    "methods",
    "plants",
    "design",
    "certificate",
    "quiet",
    "lines",
    "export",
    "inverter",
    "identify",
    "identify_road",
    "faults",
    "drift",
    "landau",
    "servo",
    "swing_up",
    "commissioning",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"unknown benchmark {unknown.pop()!r}: choose among {', '.join(NAMES)}")
for name in sys.argv[1:] or NAMES:
    import_module(f"benchmarks.{name}").main()
