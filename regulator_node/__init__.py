"""The regulator as a ROS 2 node: joint states in, force out."""

from sampled_regulator.threads import use_one_blas_thread

use_one_blas_thread()
