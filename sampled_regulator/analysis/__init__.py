"""Checks a problem before synthesis, and verifies and measures the design after it."""
