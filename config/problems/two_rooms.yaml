# Two rooms share a wall. Hold both temperatures against the weather's daily swing, with two heaters and
# a shared floor loop, and with one reading every half hour. The values are illustrative.
#
# x = (room 1, room 2, wall) in kelvin about the set point; u in kW about the mean; time in seconds.
plant:
  A:
  - [-4.0e-4, 0, 2.0e-4]
  - [0, -5.0e-4, 2.5e-4]
  - [0.4e-4, 0.4e-4, -1.0e-4]
  B:
  - [1.0e-3, 0, 2.0e-4]
  - [0, 1.2e-3, 2.0e-4]
  - [0, 0, 1.0e-4]
  Ce:
  - [1, 0, 0]
  - [0, 1, 0]
  P:                        # the outside air: 2 K too cold, with a swing of 5 K
  - [-4.0e-4, 7.0e-4, 0]
  - [-5.0e-4, 9.0e-4, 0]
  - [0, 0, 0]
exosystem:
  frequencies: [0, 7.2722e-5]   # once a day
period: 1800
