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
delay: 0.009                # 4 ms of latency and the motor's lag; measure yours
input_limit: 1              # full duty
uncertainty:
  response: [[2 Hz, 3%], [8 Hz, 50%], [25 Hz, 12]]   # how far the belt takes the rig from this model
stabilizer: {peak_sensitivity: 3}                    # usual for a pole on a cart
simulation:                 # the true rig, which has flaws that the model above lacks
  sensor_rate: 100
  delay: 0.004
  encoder_steps: [50.0e-6, 1.534e-3]    # 4096 counts a turn on the pole
  static_friction_ratio: 1.3
  track: [-0.4, 0.4]
  belt: {frequency: 25 Hz, damping_ratio: 0.08, backlash: 0.5 mm}   # the encoder is on the motor
  motor_lag: 5 ms
  pivot_friction_angle: 0.002           # rad, the lean that the pivot's dry friction can hold
