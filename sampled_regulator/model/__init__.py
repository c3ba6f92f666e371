"""Units, plants, drives, the problem, and the design with its certificate, as frozen values. Needs only numpy."""
