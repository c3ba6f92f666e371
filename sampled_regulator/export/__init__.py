"""A design as C. The running code is in `c/`, one template for each part of `runtime/`."""
