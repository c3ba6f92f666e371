# A motor turns a load through a flexible shaft. Hold the load's angle against a steady torque, and an
# unbalance at 2 Hz with its second harmonic. The values are illustrative.
#
# x = (motor angle, its rate, load angle, its rate); u is the motor's torque in N m.
# Inertias 0.01 and 0.02 kg m^2, stiffness 8 N m/rad, and damping 0.02 N m s/rad on each.
plant:
  A: [0 1 0 0; -800 -2 800 0; 0 0 0 1; 400 0 -400 -1]
  B: [0; 100; 0; 0]
  Ce: [0 0 1 0]             # the load's angle
  Cm: [1 0 0 0]             # the motor's angle, which must keep oscillating
  P: [0 0 0 0 0; 0 0 0 0 0; 0 0 0 0 0; 5 4 0 1 0]   # torques on the load
exosystem:
  frequencies_hz: [0, 2, 4]
period: 0.02
output: {mode: multirate, substeps: 4}
input_limit: 2
