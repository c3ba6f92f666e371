"""From a problem to the regulator's matrices: the paper's Sections 3 to 5."""
