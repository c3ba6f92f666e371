"""The running part of a regulator that follows drifting frequencies."""
