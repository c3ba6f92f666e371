"""Variables of a MATLAB file, each checked for its class and size before it is unpacked."""

import io
import struct
import zlib
from collections.abc import Iterator
from typing import Any

from sampled_regulator.values import limits
from sampled_regulator.values.matrices import check_extent
from sampled_regulator.values.refusal import expected

_HEADER_BYTES = 128
_DESCRIPTION_BYTES = 512  # Enough for a variable's flags, dimensions and name.
_COMPRESSED = 15
_SPARSE, _OBJECT = 5, 17
_NUMERIC = range(_SPARSE, 16)
_RESAVE = "Save it again with save('model.mat', 'A', 'B', 'Ce', '-v7')."


class MatFile:
    """A .mat file of version 5 to 7."""

    def __init__(self, content: bytes) -> None:
        self._header = content[:_HEADER_BYTES]
        version = self._header[-4:]
        if version not in (b"\0\1IM", b"\1\0MI"):
            hdf5 = version in (b"\0\2IM", b"\2\0MI")
            found = "version 7.3 (HDF5)" if hdf5 else "another format"
            raise expected("a MATLAB file of version 5 to 7", found, _RESAVE)
        self._order = "<" if version.endswith(b"IM") else ">"
        self._variables = {}
        for kind, data in self._elements(content[_HEADER_BYTES:], padded=False):
            parts = self._elements(self._unpacked(kind, data, _DESCRIPTION_BYTES)[8:], padded=True)
            category = struct.unpack_from(self._order + "I", next(parts)[1])[0] & 0xFF
            extents = b"" if category == _OBJECT else next(parts)[1]
            shape = struct.unpack(f"{self._order}{len(extents) // 4}i", extents)
            self._variables[next(parts)[1].decode("latin-1")] = category, shape, kind, data
        self.names = [name for name in self._variables if name]

    def read(self, name: str) -> Any:
        """Return the array or sparse matrix called `name`."""
        from scipy.io import loadmat

        category, shape, kind, data = self._variables[name]
        if category not in _NUMERIC:
            remedy = "Save each matrix as a variable of its own, for example from ssdata(sys)."
            raise expected("a numeric matrix", "text, a cell, a struct or an object", remedy)
        check_extent(shape)
        variable = self._unpacked(kind, data, limits.STORED_MATRIX_BYTES + 1)
        if len(variable) > limits.STORED_MATRIX_BYTES:
            raise expected(f"at most {limits.STORED_MATRIX_BYTES // 10**6} MB unpacked", "more", _RESAVE)
        matrix = loadmat(io.BytesIO(self._header + variable))[name]
        if category == _SPARSE:
            matrix = matrix.tocsc()
            matrix.check_format(full_check=True)
            matrix = matrix.toarray()
        # The format has no flat arrays, so a lone row is free to serve as a column.
        return matrix[0] if len(matrix) == 1 else matrix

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
