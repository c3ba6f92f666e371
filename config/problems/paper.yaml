# The example of Wang, Marconi and Kellett, Section 6: keep the pole upright against a 5 rad/s disturbance.
plant:
  cart_pendulum:
    cart_mass: 0.5
    pole_mass: 2.0
    pole_length: 0.3
    cart_friction: 0.2
    gravity: 9.8
    regulate: angle
exosystem:
  frequencies: [5]
period: 0.1
