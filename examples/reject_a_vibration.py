"""Hold a stage still against a pump at 1.5 Hz, with ten samples a second."""

import math

from sampled_regulator import Exosystem, LinearPlant, Problem, design, simulate

# x = (position in m, speed in m/s) of 2 kg on a spring, and u is a force in N.
stage = LinearPlant(A=[[0, 1], [-20, -0.5]], B=[0, 0.5], Ce=[1, 0])
pump = math.tau * 1.5
found = design(Problem(stage, Exosystem([0, pump]), period=0.1))
print(found.report())

trace = simulate(found, 30, {"disturbances": [{"frequency": pump, "input": 3}]})
peak, left = abs(trace.e).max(), abs(trace.e[trace.t > 25]).max()
print(f"\nThe error peaks at {peak:.2g} m and falls to {left:.1g} m, between samples too.")
assert left < 1e-6 * peak
