"""Checks of numbers, matrices and sections, and the refusals that they raise. Needs only numpy."""
