# For gz_ros2_control_demos' pendulum_example_effort.launch.py. Its pole starts hanging, and the
# regulator does not swing it up: it engages once something else has brought the pole upright.
/**:
  ros__parameters:
    use_sim_time: true
    cart_joint: slider_to_cart
    pole_joint: cart_to_pendulum
    angle_offset: 3.141592653589793
    angle_sign: 1
    track_limits: [-14.0, 14.0]
