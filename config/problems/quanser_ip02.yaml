# Quanser IP02 with the long pole, driven by voltage. Values from the vendor's set-up scripts.
plant:
  cart_pendulum:
    cart_mass: 0.703        # 0.57 kg, and 0.133 kg for the rotor's inertia
    pole_mass: 0.230
    pole_length: 0.3302
    pole_inertia: 7.88e-3
    cart_friction: 4.3
    pivot_friction: 0.0024
    gravity: 9.81
    motor_gain: 1.724       # N per volt
    back_emf: 7.724         # N per m/s
    regulate: position
exosystem:
  frequencies: [0, 3]       # a constant (tilt, offsets) and one sinusoid; put your own here
period: 0.04
output: {mode: multirate, substeps: 4}
delay: 0.004                # measure yours
input_limit: 10             # volts
simulation:
  model: nonlinear
  sensor_rate: 100
  encoder_steps: [22.75e-6, 1.534e-3]   # 4096 counts a turn on the pole
  track: [-0.407, 0.407]
