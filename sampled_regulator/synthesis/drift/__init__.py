"""The design of a regulator for frequencies that are unknown or drift."""
