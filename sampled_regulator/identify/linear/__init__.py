"""Fits a discrete linear plant of automatic order."""
