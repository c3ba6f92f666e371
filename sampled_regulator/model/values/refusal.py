"""Messages that give the key, what was expected, what was found and what to try."""

import reprlib
from collections.abc import Iterator
from contextlib import contextmanager

from sampled_regulator.errors import InputError


class BadValue(InputError):
    """A refused value. `key` is its dotted path, which grows as the error leaves each section."""

    def __init__(self, reason: str, key: str = "") -> None:
        super().__init__(f"{key}: {reason}" if key else reason)
        self.reason = reason
        self.key = key

    def within(self, section: str) -> "BadValue":
        """Return the same refusal, with its key seen from outside `section`."""
        dot = "." if self.key and not self.key.startswith("[") else ""
        return BadValue(self.reason, f"{section}{dot}{self.key}")


def expected(wanted: str, found: str, remedy: str = "", key: str = "") -> BadValue:
    """Return the refusal of `found` in the place of `wanted`."""
    return BadValue(f"expected {wanted}, found {found}. {remedy}".rstrip(), key)


def shown(value: object) -> str:
    """Return `value` in a few characters, however large or deep it is."""
    if value is None:
        return "nothing"
    if isinstance(value, float):
        return f"{value:.12g}"
    brief = reprlib.Repr()
    brief.maxlevel, brief.maxstring, brief.maxother = 2, 60, 60
    try:
        return brief.repr(value)
    except ValueError:  # Python will not print an integer of thousands of digits.
        return "a huge number"


@contextmanager
def under(section: str) -> Iterator[None]:
    """Put `section` before the key of any refusal in the block."""
    try:
        yield
    except BadValue as error:
        raise error.within(section) from None
