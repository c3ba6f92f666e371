# The rig of stepper_cart.yaml, with firmware that takes an acceleration. u is in m/s^2.
plant:
  cart_pendulum:
    cart_mass: 0.3          # unused: the stepper imposes the motion
    pole_mass: 0.1
    pole_length: 0.2
    pole_inertia: 1.33e-3   # a uniform rod of 0.4 m
    pivot_friction: 2.0e-4
    gravity: 9.81
    drive: acceleration
    regulate: position
exosystem:
  frequencies: [0, 3]       # a constant (tilt, offsets) and one sinusoid; put your own here
period: 0.04
output: {mode: multirate, substeps: 4}
delay: 0.004                # measure yours
input_limit: 8              # m/s^2, at which it loses no steps
simulation:
  model: nonlinear
  sensor_rate: 100
  encoder_steps: [12.5e-6, 1.534e-3]    # 80 microsteps a mm, and 4096 counts a turn on the pole
  track: [-0.4, 0.4]
