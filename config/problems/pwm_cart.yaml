# A home-built rig: a belt, and a 12 V DC motor under PWM. u is the duty cycle. The values are typical ones.
plant:
  cart_pendulum:
    cart_mass: 0.6
    pole_mass: 0.1
    pole_length: 0.2
    pole_inertia: 1.33e-3   # a uniform rod of 0.4 m
    cart_friction: 0.5
    pivot_friction: 2.0e-4
    gravity: 9.81
    motor_gain: 12          # N at full duty, with the cart held
    back_emf: 6             # N per m/s
    coulomb_friction: 1.2   # N, a tenth of the drive
    dead_zone: 0.04         # of full duty, lost in the bridge
    regulate: position
exosystem:
  frequencies: [0, 3]       # a constant (tilt, offsets) and one sinusoid; put your own here
period: 0.04
output: {mode: multirate, substeps: 4}
delay: 0.004                # measure yours
input_limit: 1              # full duty
simulation:
  sensor_rate: 100
  encoder_steps: [50.0e-6, 1.534e-3]    # 4096 counts a turn on the pole
  static_friction_ratio: 1.3
  track: [-0.4, 0.4]
