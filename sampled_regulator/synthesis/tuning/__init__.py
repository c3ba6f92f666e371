"""Tuning of the gains themselves for the worst plant of `uncertainty`, by gradient descent."""
