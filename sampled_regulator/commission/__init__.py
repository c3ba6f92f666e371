"""From an unknown cart rig to a checked design: the experiment, the fit, and the files. Needs no ROS."""
