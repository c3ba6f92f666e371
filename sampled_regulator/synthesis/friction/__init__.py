"""The design and the certificate of friction compensation. What runs is in `runtime.stages`."""
