"""Exact sampled models of the plant and of the closed loop, shared by synthesis and analysis."""
