# The paper's example under emulation, which is unstable at T = 0.1 s and so samples at T/4.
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
period: 0.025
output: {mode: emulation}
