"""The design of friction compensation. What runs is in `runtime.stages`."""
