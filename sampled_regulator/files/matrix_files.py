"""Matrices that a problem takes from .mat and .npz files beside it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sampled_regulator.arrays import Array
from sampled_regulator.files.mat_file import MatFile
from sampled_regulator.files.npz_file import NpzFile
from sampled_regulator.files.text import read_bytes, unpacking
from sampled_regulator.values import limits
from sampled_regulator.values.matrices import array, check_extent
from sampled_regulator.values.refusal import expected, shown, under
from sampled_regulator.values.sections import entries

SOURCE_KEYS = ("file", "name")


class MatrixFiles:
    """Opens each named file once, relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._opened: dict[Path, MatFile | NpzFile] = {}

    def resolve(self, key: str, value: Any) -> Any:
        """Return the matrix that `value` names, or `value` itself if it names no file."""
        if _is_file_name(value):
            value = {"file": value}
        if not isinstance(value, Mapping):
            return value
        with under(key):
            source = entries(value, SOURCE_KEYS)
            return self.read(source.get("file"), source.get("name", key))

    def names(self, file: Any) -> list[str]:
        """Return the names of the variables in `file`."""
        return self._open(self._path(file)).names

    def read(self, file: Any, name: Any) -> Array:
        """Return the variable `name` of `file`."""
        path = self._path(file)
        opened = self._open(path)
        if not isinstance(name, str) or name not in opened.names:
            raise expected(
                f"a variable {shown(name)} in {path}",
                ", ".join(opened.names[:20]) or "none",
                f"Choose one with `{{file: {file}, name: ...}}` under the matrix's key.",
            )
        with unpacking(f"{path}, variable {name}"):
            stored = opened.read(name, check_extent).get(name)
            if stored is None:
                raise expected(
                    "a numeric matrix",
                    "text, a cell, a struct or an object, or pickled objects, which are never loaded",
                    "Save each matrix as a variable of its own, for example from ssdata(sys).",
                )
            matrix = array(stored)
            # A .mat file has no flat arrays, so a lone row is free to serve as a column.
            return matrix[0] if isinstance(opened, MatFile) and len(matrix) == 1 else matrix

    def _path(self, file: Any) -> Path:
        if not _is_file_name(file):
            raise expected("the name of a .mat or .npz file", shown(file), "Write `file: model.mat`.")
        return self._folder / str(file).strip().replace("\\", "/")

    def _open(self, path: Path) -> MatFile | NpzFile:
        if path not in self._opened:
            with unpacking(str(path)):
                kind = MatFile if path.suffix.lower() == ".mat" else NpzFile
                self._opened[path] = kind(read_bytes(path), limits.STORED_MATRIX_BYTES)
        return self._opened[path]


def _is_file_name(value: Any) -> bool:
    return isinstance(value, str | Path) and str(value).strip().lower().endswith((".mat", ".npz"))
