# The inverted pendulum of the Control Tutorials for MATLAB and Simulink (CTMS, University of Michigan).
# The tutorial has no force limit and no encoders: those here are typical ones.
plant:
  cart_pendulum:
    cart_mass: 0.5
    pole_mass: 0.2
    pole_length: 0.3
    pole_inertia: 0.006
    cart_friction: 0.1
    gravity: 9.8
    regulate: position
exosystem:
  frequencies: [0, 3]       # a constant (tilt, offsets) and one sinusoid; put your own here
period: 0.04
output: {mode: multirate, substeps: 4}
delay: 0.004                # measure yours
input_limit: 5.6            # newtons
simulation:
  model: nonlinear
  sensor_rate: 100
  encoder_steps: [85.0e-6, 1.5e-3]
