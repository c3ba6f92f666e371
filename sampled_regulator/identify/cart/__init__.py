"""Fits a cart pendulum."""
