# One rotary joint that follows a slow sinusoid against gravity, friction and a rotating unbalance.
# u is the motor's current. The values are typical ones, referred to the joint.
plant:
  axis:
    mass: 0.5               # kg m^2
    viscous_friction: 2     # N m s/rad
    coulomb_friction: 3     # N m
    motor_gain: 6           # N m per ampere
    joint_limits: [-2.5, 2.5]
exosystem:
  frequencies: [0, 1, 12]   # gravity, the reference and the unbalance
period: 0.02
output: {mode: multirate, substeps: 4}
delay: 0.002                # measure yours
input_limit: 5              # amperes
sensor_noise: 1.0e-5        # rad
reference: {position: 0.3, amplitude: 0.5, frequency: 1}
simulation:
  sensor_rate: 200
  encoder_steps: 2.4e-5     # 18 bits
  static_friction_ratio: 1.3
  disturbances:
    - {frequency: 0, input: 0.8}
    - {frequency: 12, input: 0.3}
