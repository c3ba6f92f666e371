"""Arrays of a NumPy archive, each checked for its size before it is unpacked, and never unpickled."""

import io
import zipfile
from typing import Any

import numpy as np

from sampled_regulator.values import limits
from sampled_regulator.values.matrices import check_extent
from sampled_regulator.values.refusal import expected

_RESAVE = "Save plain arrays with numpy.savez('model.npz', A=A, B=B, Ce=Ce)."


class NpzFile:
    """A .npz file from `numpy.savez` or `numpy.savez_compressed`."""

    def __init__(self, content: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(content))
        self.names = [name.removesuffix(".npy") for name in self._archive.namelist() if name.endswith(".npy")]

    def read(self, name: str) -> Any:
        """Return the array called `name`."""
        member = self._archive.getinfo(f"{name}.npy")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise expected("an archive written by NumPy", "another compression", _RESAVE)
        with self._archive.open(member) as packed:
            stream = io.BytesIO(packed.read(limits.STORED_MATRIX_BYTES))
        npy = np.lib.format
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        check_extent(shape)
        if dtype.kind not in "fiubc":
            found = "pickled objects, which are never loaded" if dtype.hasobject else f"type {dtype.name}"
            raise expected("an array of numbers", found, f"{_RESAVE} Make a sparse one dense with toarray().")
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
