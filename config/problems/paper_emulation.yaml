# The paper's example under emulation, which is unstable at T = 0.1 s. At T/4 it is stable, but tolerates
# only 2 ms of latency, too little for a run in real time. So this samples at T/8.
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
period: 0.0125
output: {mode: emulation}
