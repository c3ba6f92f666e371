"""Checks that the readings agree with the model, so that the regulator never pushes on a false belief."""
