"""Recordings of a machine, from the file as it comes to evenly sampled stretches."""

from sampled_regulator.files.recordings.reader import from_arrays, read_columns, read_recording
from sampled_regulator.files.recordings.recording import Recording, Stretch

__all__ = ["Recording", "Stretch", "from_arrays", "read_columns", "read_recording"]
