"""The cart pendulum's manoeuvres: homing and swing-up. Needs only numpy."""
