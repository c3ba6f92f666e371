"""What both nodes share of ROS. Nothing else in the library imports this."""
