"""Reading a file of bounded size, and undoing what editors and word processors do to text."""

import codecs
import re
import stat
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sampled_regulator.model.values import limits
from sampled_regulator.model.values.refusal import BadValue, expected

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)}
_PLAIN_FORMS = (
    (r"\r\n?|[\u2028\u2029]", "\n"),
    (r"[\u200b-\u200f\u2060\ufeff]", ""),
    # Grouped digits keep their mark, so that they are refused rather than read as two numbers.
    (r"(?<=\d)[\xa0\u2009\u202f](?=\d{3}(?!\d))", "\xb7"),
    (r"[\xa0\u2000-\u200a\u202f\u3000\f]", " "),
    (r"\u2212|(?<![^\s\[,;:eE])[\u2010-\u2014]", "-"),
    (r"[\u2018\u2019]", "'"),
    (r"[\u201c\u201d]", '"'),
    (r"[\x7f-\x9f\ufffe\uffff]", "\ufffd"),
)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    """Return the content of a regular file of at most `most` bytes. A larger one is refused unread."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            found = "a directory" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
            raise expected("a file", found, "Give the path of the file itself.")
        if status.st_size > most:
            raise expected(f"a file of at most {most // 10**6} MB", "more", "Save less in it.")
        return path.read_bytes()
    except BadValue:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadValue(f"cannot read the file: {cause}. Check the path.") from None


@contextmanager
def unpacking(place: str = "") -> Iterator[None]:
    """Turn whatever a library raises for a damaged file into a refusal, which starts with `place`."""
    prefix = f"{place}: " if place else ""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except BadValue as error:
        raise BadValue(f"{prefix}{error}") from None
    except Exception as error:  # zipfile, zlib, numpy and scipy raise a dozen types for a damaged file.
        raise BadValue(f"{prefix}damaged, or not what its suffix says ({error!r}). Save it again.") from error


def decode(content: bytes) -> str:
    """Return the text of a file, with plain line ends, spaces, quotes and minus signs."""
    text = characters(content).rstrip("\0\x1a")
    for pattern, plain in _PLAIN_FORMS:
        text = re.sub(pattern, plain, text)
    if re.search(r"[\0-\x08\x0b\x0e-\x1f]", text):
        raise expected(
            "YAML or JSON text",
            "binary data or control characters",
            "To use a .mat or .npz file, name it in a problem file: `plant: {file: model.mat}`.",
        )
    return text.expandtabs(4)


def characters(content: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or a legacy code page, otherwise unchanged."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding, errors="replace")
    if content[:2].count(0) == 1:
        return content.decode("utf-16-le" if content[0] else "utf-16-be", errors="replace")
    # Keys and numbers are ASCII, so the guess at a legacy code page touches only comments and names.
    text = content.decode(errors="surrogateescape")
    return text if text.isascii() else re.sub("[\udc80-\udcff]", lambda byte: _LEGACY[ord(byte[0])], text)
