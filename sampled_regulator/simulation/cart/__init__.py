"""What only a simulated cart pendulum needs."""
