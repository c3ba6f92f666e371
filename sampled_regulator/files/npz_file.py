"""Arrays of a NumPy archive, each checked for its size before it is unpacked, and never unpickled."""

import io
import math
import zipfile
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from sampled_regulator.model.values.refusal import expected

_RESAVE = "Save plain arrays with numpy.savez('model.npz', A=A, B=B, Ce=Ce)."


class NpzFile:
    """A file from `numpy.savez` or `savez_compressed`, of whose arrays none may unpack to more than `most` bytes."""

    def __init__(self, content: bytes, most: int) -> None:
        self._archive, self._most = zipfile.ZipFile(io.BytesIO(content)), most
        self.names = [name.removesuffix(".npy") for name in self._archive.namelist() if name.endswith(".npy")]
        self.structs: list[str] = []

    def read(self, name: str, check_shape: Callable[[tuple[int, ...]], object] = len) -> dict[str, Any]:
        """Return what `read_npy` does for the array called `name`."""
        member = self._archive.getinfo(f"{name}.npy")
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise expected("an archive written by NumPy", "another compression", _RESAVE)
        with self._archive.open(member) as stream:
            return read_npy(name, stream, self._most, check_shape)


def read_npy(
    name: str, stream: IO[bytes], most: int, check_shape: Callable[[tuple[int, ...]], object] = len
) -> dict[str, Any]:
    """Return {name: array}, or {"name.field": array, ...} for records. Text or a pickled object is None."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    check_shape(shape)
    if dtype.hasobject:
        return {name: None}
    if math.prod(shape) * dtype.itemsize > most:
        raise expected(f"at most {most // 10**6} MB unpacked", "more", "Save less in it.")
    stream.seek(0)
    stored = npy.read_array(stream, allow_pickle=False)
    arrays = {f"{name}.{field}": stored[field] for field in dtype.names} if dtype.names else {name: stored}
    return {key: values if values.dtype.kind in "fiubc" else None for key, values in arrays.items()}
