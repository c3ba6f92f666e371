"""Where `cli.sweep` still finds the budget."""

from sampled_regulator.synthesis.tuning.descent import Budget

__all__ = ["Budget"]
