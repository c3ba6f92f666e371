# The pendulum demo of gz_ros2_control (gz_ros2_control_demos, test_pendulum_effort.xacro.urdf).
# Use it with parameters/gazebo_demo.yaml. The force limit and the encoders are typical ones.
plant:
  cart_pendulum:
    cart_mass: 10
    pole_mass: 1
    pole_length: 0.5
    pole_inertia: 0.0867
    cart_friction: 0.3
    pivot_friction: 0.1
    gravity: 9.8
    regulate: position
exosystem:
  frequencies: [0, 3]       # a constant (tilt, offsets) and one sinusoid; put your own here
period: 0.04
output: {mode: multirate, substeps: 4}
delay: 0.004                # measure yours
input_limit: 88             # newtons
simulation:
  model: nonlinear
  sensor_rate: 100
  encoder_steps: [85.0e-6, 1.5e-3]
