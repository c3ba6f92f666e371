"""Variables of a MATLAB file, each checked for its size before it is unpacked."""

import io
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sampled_regulator.model.values.refusal import expected

_HEADER_BYTES = 128
_DESCRIPTION_BYTES = 512  # Enough for a variable's flags, dimensions and name.
_COMPRESSED = 15
_STRUCTS, _OBJECT = (2, 3), 17  # Codes of classes. Octave saves its systems as class 3, which has fields.
_RESAVE = "Save it again with save('model.mat', 'A', 'B', 'Ce', '-v7')."


class MatFile:
    """A .mat file of version 4 to 7, of whose variables none may unpack to more than `most` bytes."""

    def __init__(self, content: bytes, most: int) -> None:
        self._content, self._most = content, most
        self._packed: dict[str, tuple[int, tuple[int, ...], int, bytes]] = {}
        self.structs: list[str] = []
        if 0 in content[:4]:  # Version 4 starts with a small integer, and later ones with text. It packs nothing.
            from scipy.io import whosmat

            self.names = [name for name, _, _ in whosmat(io.BytesIO(content))]
            return
        version = content[_HEADER_BYTES - 4 : _HEADER_BYTES]
        if version not in (b"\0\1IM", b"\1\0MI"):
            hdf5 = version in (b"\0\2IM", b"\2\0MI")
            found = "version 7.3 (HDF5)" if hdf5 else "another format"
            raise expected("a MATLAB file of version 4 to 7", found, _RESAVE)
        self._order = "<" if version.endswith(b"IM") else ">"
        for kind, data in self._elements(content[_HEADER_BYTES:], padded=False):
            parts = self._elements(self._unpacked(kind, data, _DESCRIPTION_BYTES)[8:], padded=True)
            category = struct.unpack_from(self._order + "I", next(parts)[1])[0] & 0xFF
            extents = b"" if category == _OBJECT else next(parts)[1]
            shape = struct.unpack(f"{self._order}{len(extents) // 4}i", extents)
            self._packed[next(parts)[1].decode("latin-1")] = category, shape, kind, data
        self.names = [name for name in self._packed if name]
        self.structs = [name for name in self.names if self._packed[name][0] in _STRUCTS]

    def read(self, name: str, check_shape: Callable[[tuple[int, ...]], object] = len) -> dict[str, Any]:
        """Return {name: array} for the variable `name`, or {"name.field": array, ...} if it is a struct.

        An array may be sparse. Text is a str, and a cell or an object is None. `check_shape` may refuse it unread.
        """
        from scipy.io import loadmat

        content = self._content
        if self._packed:
            category, shape, kind, data = self._packed[name]
            if category == _OBJECT:
                return {name: None}
            check_shape(shape)
            length = struct.unpack_from(self._order + "I", self._unpacked(kind, data, 8), 4)[0]
            if length > self._most:
                raise expected(f"at most {self._most // 10**6} MB unpacked", "more", "Save less in it.")
            content = content[:_HEADER_BYTES] + self._unpacked(kind, data, 8 + length)
        return dict(_leaves(name, loadmat(io.BytesIO(content), variable_names=[name])[name]))

    def _elements(self, content: bytes, padded: bool) -> Iterator[tuple[int, bytes]]:
        offset = 0
        while offset < len(content):
            kind, length = struct.unpack_from(self._order + "II", content, offset)
            if kind >> 16:  # Up to four bytes share the eight of their tag.
                yield kind & 0xFFFF, content[offset + 4 : offset + 4 + (kind >> 16)]
                offset += 8
            else:
                yield kind, content[offset + 8 : offset + 8 + length]
                offset += 8 + length + (-length % 8 if padded else 0)

    def _unpacked(self, kind: int, data: bytes, most: int) -> bytes:
        if kind == _COMPRESSED:
            return zlib.decompressobj().decompress(data, most)
        return struct.pack(self._order + "II", kind, len(data)) + data[:most]


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if hasattr(value, "tocsc"):
        if hasattr(value, "check_format"):
            value.check_format(full_check=True)
        yield name, value
    elif isinstance(value, np.ndarray) and value.dtype.names:
        for index, record in enumerate(value.ravel(), 1):
            for field in value.dtype.names:
                yield from _leaves(f"{name}.{field}" if value.size == 1 else f"{name}.{index}.{field}", record[field])
    elif isinstance(value, np.ndarray) and value.dtype.kind == "U":
        yield name, "".join(value.ravel())
    elif (
        isinstance(value, np.ndarray) and value.dtype.kind == "O" and value.size == 1 and _is_numeric(value.item())
    ):  # As tfdata(sys) gives.
        yield from _leaves(name, value.item())
    else:
        yield name, value if _is_numeric(value) else None


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "fiubc"
