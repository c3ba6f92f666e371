"""The `sampled-regulator` command. Each subcommand is a module with a `run(arguments)`."""

from sampled_regulator.threads import use_one_blas_thread

use_one_blas_thread()
