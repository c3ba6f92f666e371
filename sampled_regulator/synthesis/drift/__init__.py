"""The design and the certificate of a regulator for frequencies that are unknown or drift."""
