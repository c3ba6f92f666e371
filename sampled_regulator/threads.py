"""Keeps BLAS to one thread. On matrices this small, more threads only burn cores."""

import os


def use_one_blas_thread() -> None:
    """Take effect if called before numpy is imported. A count that the user has set is kept."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
