"""The keys of a linear plant: matrices or a transfer function, typed or in files."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from sampled_regulator.files.matrix_files import MatrixFiles, Variable
from sampled_regulator.files.stored_model import companions, whole_model
from sampled_regulator.model.plants.matrix import MATRICES, LinearPlant
from sampled_regulator.model.plants.systems import check_no_feedthrough, split_outputs
from sampled_regulator.model.plants.transfer import in_descending_powers, realize
from sampled_regulator.model.values.matrices import array, numbers, size, square, with_columns, with_rows
from sampled_regulator.model.values.quantities import without_units
from sampled_regulator.model.values.refusal import BadValue, expected, shown, under
from sampled_regulator.model.values.scalars import nonnegative, one_of
from sampled_regulator.model.values.sections import build, entries
from sampled_regulator.model.values.units import TIME

_ARRAYS = (*MATRICES, "C", "D", "E", "num", "den")
KEYS = (*_ARRAYS, "variable", "errors", "dt", "dead_time", "file", "name")
_TRANSFER = ("num", "den", "variable")
_OF_THE_STATE = ("A", "B", "C", "Ce", "Cm", "D", "E", "P")
_WORST_CONDITION = 1e12  # Of E, once its rows and columns are scaled. Beyond it, solving by E loses the model.


class LinearModel(NamedTuple):
    """A plant, its dead time in s, and the keys that it was made of, which other models inherit."""

    plant: LinearPlant
    dead_time: float
    keys: Mapping[str, Any]


def read_model(value: Any, files: MatrixFiles, base: LinearModel | None = None) -> LinearModel:
    """Return the model that the mapping `value` describes. What it leaves out is taken from `base`."""
    keys = _loaded(entries(value, KEYS), files, base)
    if base:
        keys = {**_inherited(base, keys), **keys}
    given = {key: keys[key] for key in MATRICES if key in keys}
    if keys.keys() & _TRANSFER:
        given.update(_from_polynomials(keys))
    elif "C" in keys:
        given.update(_from_outputs(keys))
    elif "errors" in keys:
        raise BadValue("it splits the rows of C or of num, and here Ce has the errors already. Remove it.", "errors")
    if "D" in keys:
        check_no_feedthrough(keys["D"])
    plant = build(LinearPlant, {**given, "dt": keys.get("dt") or None})
    with under("E"):
        plant = _explicit(plant, keys["E"]) if "E" in keys else plant
    return LinearModel(plant, keys.get("dead_time", 0.0), keys)


def _loaded(given: dict[str, Any], files: MatrixFiles, base: LinearModel | None) -> dict[str, Any]:
    """Return the keys with all that they take from files. A key wins over a variable of `file`."""
    for key in given.keys() & {"dt", "dead_time"}:
        with under(key):
            given[key] = nonnegative(without_units(given[key], (TIME,)))
    file, struct = given.pop("file", None), given.pop("name", None)
    if file is None and struct is not None:
        raise BadValue("it chooses a struct in `file`, which is not given. Remove it.", "name")
    given.update({key: found for key in _ARRAYS if (found := files.locate(key, given.get(key)))})
    if file is not None:
        with under("file"):
            given = {**whole_model(files, file, struct, given), **given}
        if not base and not given.keys() & {"C", *_TRANSFER}:
            given = {**{key: Variable(file, key) for key in ("A", "B", "Ce")}, **given}  # To name what is missing.
    sources = {key: entry for key, entry in given.items() if isinstance(entry, Variable)}
    stated = dict(given)
    for key, source in sources.items():
        with under(key):
            given[key] = files.read(source)
    for key, entry in companions(files, sources, stated).items():
        with under(key):
            given[key] = files.read(entry) if isinstance(entry, Variable) else entry
            if key == "D":
                try:
                    check_no_feedthrough(given[key])
                except BadValue as error:
                    raise BadValue(f"{entry}: {error.reason}") from None
    _check_powers(given, sources)
    return given


def _check_powers(given: Mapping[str, Any], sources: Mapping[str, Variable]) -> None:
    """Refuse to guess for discrete polynomials that a file calls B and A, since those are mostly in z^-1."""
    initials = [sources[key].name.rpartition(".")[2][:1].upper() for key in ("num", "den") if key in sources]
    if (
        initials == ["B", "A"]
        and given.get("dt")
        and "variable" not in given
        and given["num"].size != given["den"].size
    ):
        reason = f"{sources['num']} may be in ascending powers of z^-1, or in descending powers of z."
        raise BadValue(f"{reason} Write `variable: z^-1` or `variable: z`.", "variable")


def _inherited(base: LinearModel, own: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys of `base` that fit a model with the keys `own`."""
    dropped: set[str] = set()
    if own.keys() & _TRANSFER:
        dropped.update(_OF_THE_STATE)
    elif own.keys() & {"A", "B", "C", "Ce"}:
        dropped.update(_TRANSFER)
    if own.keys() & {"Ce", "Cm"} and "C" in base.keys:
        base = base._replace(keys={**base.keys, "Ce": base.plant.Ce, "Cm": base.plant.Cm})
    if own.keys() & {"Ce", "Cm"}:
        dropped.update(("C", "errors"))
    if "C" in own:
        dropped.update(("Ce", "Cm"))
    with under("A"):
        if "A" in own and len(square(own["A"])) != len(base.plant.A):
            dropped.update(("P", "E"))  # They have a row for each of the plant's states.
    splits = {"errors": len(base.plant.Ce)} if own.keys() & {"C", "num"} else {}
    return {**{key: entry for key, entry in base.keys.items() if key not in dropped}, **splits}


def _from_polynomials(keys: Mapping[str, Any]) -> dict[str, Any]:
    if beside := [key for key in _OF_THE_STATE if key in keys]:
        raise expected("either num and den, or matrices", f"{', '.join(beside)} too", "Keep one of the two.")
    for key in {"num", "den"} - keys.keys():
        raise expected("a value", "none", "A transfer function needs both num and den.", key)
    with under("num"):
        num = array(keys["num"])
        num = num.ravel() if num.ndim == 2 and num.shape[1] == 1 and "errors" not in keys else num
    with under("den"):
        den = np.array(numbers()(keys["den"]))
    discrete = bool(keys.get("dt"))
    with under("variable"):
        variable = one_of("s", "z", "z^-1", "q^-1")(keys.get("variable", "z" if discrete else "s"))
    if discrete == (variable == "s"):
        wanted = "none for polynomials in s" if discrete else f"the step in seconds, for polynomials in {variable}"
        raise expected(wanted, shown(keys.get("dt")), "", "dt")
    if variable.endswith("-1"):
        num, den = in_descending_powers(num, den)
    A, B, C = realize(num, den, discrete)
    Ce, Cm = split_outputs(C, 1, keys.get("errors"))
    return {"A": A, "B": B, "Ce": Ce, "Cm": Cm}


def _from_outputs(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Return Ce and Cm from C. Beside a Cm, it is Ce by another name."""
    if "Ce" in keys or ("Cm" in keys and "errors" in keys):
        raise expected("either C, or Ce and Cm", "both", "Keep Ce for the errors, and Cm for other measurements.")
    if "Cm" in keys or not {"A", "B"} <= keys.keys():
        return {"Ce": keys["C"]}
    with under("A"):
        states = len(square(keys["A"]))
    with under("B"):
        inputs = with_rows(array(keys["B"]), states, "state", "").shape[1]
    with under("C"):
        C = with_columns(array(keys["C"]), states, "state", "")
    return dict(zip(("Ce", "Cm"), split_outputs(C, inputs, keys.get("errors")), strict=True))


def _explicit(plant: LinearPlant, descriptor: Any) -> LinearPlant:
    """Return the plant for which E dx/dt = A x + B u + P w."""
    given = array(descriptor)
    if not given.size:
        return plant
    E = np.atleast_2d(given)
    if E.shape != plant.A.shape:
        remedy = "If it is the disturbance's matrix, call it P. `E: []` leaves out a file's variable."
        raise expected(f"the {size(plant.A)} matrix of E dx/dt = A x + B u", size(given), remedy)
    scaled = E / np.maximum(np.abs(E).max(axis=1, keepdims=True), np.finfo(float).tiny)
    singular = np.linalg.svd(scaled / np.maximum(np.abs(scaled).max(axis=0), np.finfo(float).tiny), compute_uv=False)
    if singular[-1] * _WORST_CONDITION <= singular[0]:
        remedy = "Eliminate the algebraic states, as ss(sys, 'explicit') does in MATLAB."
        raise expected("an invertible matrix, in E dx/dt = A x + B u", "a singular one", remedy)
    A, B, P = (None if matrix is None else np.linalg.solve(E, matrix) for matrix in (plant.A, plant.B, plant.P))
    return build(LinearPlant, {**vars(plant), "A": A, "B": B, "P": P})
