"""The simulated machine, shared by the offline simulator and the simulator node."""
