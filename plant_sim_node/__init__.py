"""A simulated plant as a ROS 2 node: a force or a hold segment in, joint states out."""

from sampled_regulator.threads import use_one_blas_thread

use_one_blas_thread()
