"""The regulator that follows drifting frequencies, held still at each of them."""
