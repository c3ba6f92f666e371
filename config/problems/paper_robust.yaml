# The paper's example, tuned for errors of 20% in both masses and the length at once.
# It states no delay, and tolerates little. On a loaded machine, run it in lock-step.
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
uncertainty: {cart_mass: 0.2, pole_mass: 0.2, pole_length: 0.2}
