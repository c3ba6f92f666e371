"""The kinds of machine that can be regulated. Each is one subclass of `base.Plant`. Needs only numpy."""

from collections.abc import Callable
from typing import Any

fit_frequency_data: Callable[[Any], tuple[Any, float, Any]]
"""Returns the plant, the delay and `uncertainty.response` for python-control's `FrequencyResponseData`.

The package's `__init__` sets it, since the fit is in `identify`, which this folder may not import.
"""
