"""`sampled-regulator design`."""

from argparse import Namespace

from sampled_regulator.cli.common import design_for, progress
from sampled_regulator.errors import InputError
from sampled_regulator.plots.certificate import plot_certificate


def run(arguments: Namespace) -> int:
    """Design, write the files that were asked for, and print the certificate."""
    if arguments.output and arguments.output.resolve() == arguments.problem.resolve():
        raise InputError(f"-o {arguments.output} would overwrite the problem file. Give another name.")
    design = design_for(arguments.problem)
    if arguments.plot:
        plot_certificate(design, arguments.plot)
    if arguments.output:
        design.save(arguments.output)
    print(design.certificate.to_json() if arguments.json else design.report(), flush=True)
    if arguments.output:
        progress(f"\nwritten: {arguments.output}")
    return 0
