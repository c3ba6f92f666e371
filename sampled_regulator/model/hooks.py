"""The two things that a model's public methods need from the folders above it, which it may not import.

The package's `__init__` sets them, each to a function that loads its module on first use.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

save_design: Callable[[Any, str | Path], None]
"""Writes a design file, for `Design.save`."""

fit_frequency_data: Callable[[Any], tuple[Any, float, Any]]
"""Returns the plant, the delay and `uncertainty.response` for a `Problem` that is given `FrequencyResponseData`."""
