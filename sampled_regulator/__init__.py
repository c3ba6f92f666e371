"""Exact rejection of periodic disturbances from slowly sampled sensors."""
