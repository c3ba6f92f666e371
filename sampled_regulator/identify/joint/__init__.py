"""Fits the driven joint of a machine: an axis, or the cart under a pole."""
