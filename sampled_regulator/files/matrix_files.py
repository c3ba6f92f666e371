"""Matrices that a problem takes from .mat, .npz and CSV files beside it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sampled_regulator.files.csv_matrix import csv_matrix
from sampled_regulator.files.mat_file import MatFile
from sampled_regulator.files.npz_file import NpzFile
from sampled_regulator.files.text import read_bytes, unpacking
from sampled_regulator.model.arrays import Array
from sampled_regulator.model.values import limits
from sampled_regulator.model.values.matrices import array, check_extent
from sampled_regulator.model.values.refusal import expected, shown, under
from sampled_regulator.model.values.sections import entries

SOURCE_KEYS = ("file", "name")
_ARCHIVES, _TABLES = (".mat", ".npz"), (".csv", ".tsv", ".txt", ".dat")
_MOST_LISTED = 20


class Variable(NamedTuple):
    """A variable of a file. A struct's field has the `name` "sys.A"."""

    file: str
    name: str

    def __str__(self) -> str:
        return f"{self.name} in {self.file}"


class MatrixFiles:
    """Opens each named file once, relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._opened: dict[Path, MatFile | NpzFile] = {}

    def locate(self, key: str, value: Any) -> Variable | None:
        """Return the variable that `value` names as the matrix `key`, or None if it names no file."""
        if _is_file_name(value, (*_ARCHIVES, *_TABLES)):
            value = {"file": value}
        if not isinstance(value, Mapping):
            return None
        with under(key):
            source = entries(value, SOURCE_KEYS)
            file, name = source.get("file"), source.get("name", key)
            if _is_file_name(file, _TABLES):
                if "name" in source:
                    raise expected("no name", shown(name), "A text file holds one matrix: remove `name`.")
                return Variable(str(file), "")
            self._path(file)
            if "name" not in source and key not in self.names(file) and len(structs := self.structs(file, key)) == 1:
                name = f"{structs[0]}.{key}"
            return Variable(str(file), str(name))

    def resolve(self, key: str, value: Any) -> Any:
        """Return the matrix that `value` names, or `value` itself if it names no file."""
        variable = self.locate(key, value)
        with under(key):
            return self.read(variable) if variable else value

    def names(self, file: Any, struct: str = "") -> list[str]:
        """Return the names of the variables in `file`, or of the fields of one of its structs."""
        if not struct:
            return self._open(self._path(file)).names
        inner = [
            name.removeprefix(f"{struct}.") for name in self._leaves(file, struct) if name.startswith(f"{struct}.")
        ]
        return list(dict.fromkeys(name.partition(".")[0] for name in inner))

    def structs(self, file: Any, *fields: str) -> list[str]:
        """Return the structs in `file` that have one of `fields`."""
        opened = self._open(self._path(file))
        return [name for name in opened.structs if set(fields) & set(self.names(file, name))]

    def stored(self, variable: Variable) -> Any:
        """Return a variable as the file has it: an array, text, or None for a cell or an object."""
        file, name = variable
        top = self.names(file)
        leaves = self._leaves(file, name) if name in top or name.partition(".")[0] in top else {}
        if name not in leaves:
            raise expected(
                f"a variable {shown(name)} in {self._path(file)}",
                ", ".join((list(leaves) or top)[:_MOST_LISTED]) or "none",
                f"Choose one with `{{file: {file}, name: ...}}` under the matrix's key.",
            )
        return leaves[name]

    def read(self, variable: Variable) -> Array:
        """Return a variable that is a matrix."""
        if not variable.name:
            path = self._path(variable.file, _TABLES)
            with unpacking(str(path)):
                return csv_matrix(read_bytes(path))
        path, stored = self._path(variable.file), self.stored(variable)
        with unpacking(f"{path}, variable {variable.name}"):
            if stored is None or isinstance(stored, str):
                if path.suffix.lower() == ".npz":
                    raise expected("numbers", "text, or pickled objects, which are never loaded", "Save plain arrays.")
                remedy = "For an ss or a tf, save what ssdata(sys) or tfdata(sys, 'v') returns, and sys.Ts."
                raise expected("a numeric matrix", "text, a cell, a struct or an object", remedy)
            matrix = array(stored)
        # A .mat file has no flat arrays, so a lone row is free to serve as a column.
        return matrix[0] if path.suffix.lower() == ".mat" and len(matrix) == 1 else matrix

    def _leaves(self, file: Any, name: str) -> dict[str, Any]:
        path = self._path(file)
        opened = self._open(path)
        top = name if name in opened.names else name.partition(".")[0]
        with unpacking(f"{path}, variable {top}"):
            return opened.read(top, check_extent) if top in opened.names else {}

    def _path(self, file: Any, suffixes: tuple[str, ...] = _ARCHIVES) -> Path:
        if not _is_file_name(file, suffixes):
            remedy = "Write `file: model.mat`. A CSV file holds one matrix, and is named under its key: `A: A.csv`."
            raise expected("the name of a .mat or .npz file", shown(file), remedy)
        return self._folder / str(file).strip().replace("\\", "/")

    def _open(self, path: Path) -> MatFile | NpzFile:
        if path not in self._opened:
            with unpacking(str(path)):
                kind = MatFile if path.suffix.lower() == ".mat" else NpzFile
                self._opened[path] = kind(read_bytes(path), limits.STORED_MATRIX_BYTES)
        return self._opened[path]


def _is_file_name(value: Any, suffixes: tuple[str, ...]) -> bool:
    return isinstance(value, str | Path) and str(value).strip().lower().endswith(suffixes)
