"""The package's one family of exceptions."""


class RegulatorError(Exception):
    """Base of every error that the package raises on purpose. The message names the cause."""


class InputError(RegulatorError, ValueError):
    """A file, argument or parameter is malformed."""


class DesignError(RegulatorError):
    """The problem is well formed, but no regulator exists for it, or none passed verification."""
