"""The sinusoids in a signal: their frequencies, amplitudes and drift, and which are harmonics of which."""

from sampled_regulator.identify.spectral.lines import Line, find_lines

__all__ = ["Line", "find_lines"]
