"""Fits a joint that has its own servo, and finds its ripple."""
