"""A model in a .mat or .npz file: its matrices, and the variables beside them that change what they mean."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from sampled_regulator.files.matrix_files import MatrixFiles, Variable
from sampled_regulator.model.values.refusal import BadValue, expected, shown, under

DYNAMICS = ("A", "B", "num", "den")
_STATE_SPACE = ("A", "B", "C", "Ce", "Cm", "P", "Qe", "Qm")
_POLYNOMIALS = {"num": ("num", "Num", "numerator", "Numerator"), "den": ("den", "Den", "denominator", "Denominator")}
# Names as MATLAB, Octave, python-control and their users write them, in lower case and without underscores.
_STEPS = ("ts", "dt", "tsam", "tsamp", "tsample", "sampletime", "samplingtime", "sampleperiod", "samplingperiod")
_RATES = ("fs", "samplerate", "samplingrate")
_DELAYS = ("inputdelay", "outputdelay", "iodelay", "deadtime", "timedelay", "delay")
_DISCRETE_NAME = re.compile(r"[AaBb]_?(d|disc|discrete)|(num|den)_?[dz]")
_CONTINUOUS_NAME = re.compile(r"[AaBb]_?(c|cont|continuous)|(num|den)_?[cs]")


def whole_model(files: MatrixFiles, file: Any, struct: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return, by key, the variables that `file: ...` stands for, and `variable` for polynomials in z^-1."""
    marks = ("A", "a", *_POLYNOMIALS["num"])
    if struct is None and not {*marks, *_STATE_SPACE} & set(files.names(file)):
        structs = files.structs(file, *marks)
        if len(structs) > 1:
            raise expected("one model", f"the structs {', '.join(structs)}", f"Choose one with `name: {structs[0]}`.")
        struct = structs[0] if structs else None
    names, prefix = files.names(file, str(struct or "")), f"{struct}." if struct else ""
    stored = {key: key for key in _STATE_SPACE if key in names}
    if not stored and {"a", "b", "c"} <= set(names):
        stored = {key: key.lower() for key in "ABC"}
    if "A" not in stored and "A" not in given:
        stored.update({key: name for key, spellings in _POLYNOMIALS.items() for name in spellings if name in names})
    if not stored:
        remedy = "Name each under its key, as `A: {file: ..., name: ...}`. For an ss or tf object, save ssdata(sys)."
        place = f"{struct} of {file}" if struct else file
        raise expected(f"A, B and Ce, or num and den, in {place}", ", ".join(names[:20]) or "none", remedy)
    found: dict[str, Any] = {key: Variable(file, prefix + name) for key, name in stored.items()}
    if set(found) == {"A", "B"} and not {*_STATE_SPACE} & {*given}:
        A = files.read(found["A"])
        if A.ndim == 1 and len(A) > 1:  # No square matrix: A(z^-1) y = B(z^-1) u, as identification gives it.
            return {"num": found["B"], "den": found["A"], "variable": "z^-1"}
    if {"Ce", "C"} <= set(found) or {"Ce", "Cm"} & set(given):
        found.pop("C", None)
    if "C" in given:
        found = {key: variable for key, variable in found.items() if key not in ("Ce", "Cm")}
    return found


def companions(files: MatrixFiles, sources: Mapping[str, Variable], given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the keys `dt`, `dead_time`, `D`, `E` and `variable`, as far as the variables beside `sources` set them.

    `given` has the keys of the problem file, which win. Only a `dt` above 0 must agree with the file's.
    """
    found: dict[str, Any] = {}
    for key, source in sources.items():
        if source.name and key in (*DYNAMICS, "C", "Ce", "Cm"):
            for name, value in _Neighbours(files, source).meaning(key, given).items():
                if name in found and not np.array_equal(found[name], value):
                    raise BadValue(f"the files of the matrices disagree on {name}. Take them from one model.", key)
                found[name] = value
    return found


class _Neighbours:
    """The variables in the same file or struct as `source`."""

    def __init__(self, files: MatrixFiles, source: Variable) -> None:
        struct, _, self._own = source.name.rpartition(".")
        self._files, self._source = files, source
        names = files.names(source.file, struct)
        self._all = {name: Variable(source.file, f"{struct}.{name}".lstrip(".")) for name in names}
        # A2 goes with D2 and Ts2, if there are such.
        self._suffix = re.sub("^(num|den|C[em]|[ABCabc])", "", self._own) if self._own not in _STATE_SPACE else ""

    def meaning(self, key: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return what they say about the matrix `key`."""
        found: dict[str, Any] = {}
        if "D" not in given and key not in ("num", "den"):
            for variable in map(self._matrix, ("D", "De", "Dm")):
                if variable and self._files.read(variable).any():
                    found["D"] = variable
        if key not in DYNAMICS:
            return found
        if "E" not in given and key == "A" and (variable := self._matrix("E")):
            found["E"] = variable
        self._check_conventions()
        if "variable" not in given and (variable := self._named(("variable",))):
            text = self._files.stored(variable)
            found.update({"variable": text} if isinstance(text, str) and key in ("num", "den") else {})
        if "dead_time" not in given:
            found.update(self._dead_time(given.get("dt") or self._step()))
        with under("dt"):
            return {**found, **self._dt(given.get("dt"))}

    def _dt(self, stated: float | None) -> dict[str, float]:
        if stated == 0:
            return {}
        step = self._step()
        if stated is not None:
            if step and step > 0 and not np.isclose(stated, step, rtol=1e-6, atol=0):
                raise expected(f"the step in {self._source.file}, {shown(step)}", shown(stated), "Remove the key.")
            return {}
        discrete = _DISCRETE_NAME.fullmatch(self._own)
        both = not discrete and any(map(_DISCRETE_NAME.fullmatch, self._all))
        if step == 0 or (step and _CONTINUOUS_NAME.fullmatch(self._own) and both):
            return {}
        if step and step > 0 and not both and not _CONTINUOUS_NAME.fullmatch(self._own):
            return {"dt": step}
        if step or discrete or (self._named(_RATES) and not both):
            raise BadValue(
                f"it is unclear whether {self._source} is discrete, and at what step. "
                "Give the step in seconds, or `dt: 0` if it is continuous."
            )
        return {}

    def _step(self) -> float | None:
        steps = {self._number(variable) for name in _STEPS if (variable := self._named((name,)))}
        return steps.pop() if len(steps) == 1 else -1.0 if steps else None  # -1 is MATLAB's "discrete, step unknown".

    def _dead_time(self, step: float | None) -> dict[str, float]:
        delays = {name: self._number(variable) for name in _DELAYS if (variable := self._named((name,)))}
        if step and any(value for name, value in delays.items() if name not in _DELAYS[:3]):
            reason = f"{self._source.file} has a delay, which may be in seconds or in steps. Give it here in seconds."
            raise BadValue(reason, "dead_time")
        total = sum(delays.values()) * (step or 1.0)  # MATLAB counts a discrete model's delays in steps.
        return {"dead_time": total} if total else {}

    def _check_conventions(self) -> None:
        if (variable := self._named(("internaldelay",))) and self._files.read(variable).any():
            raise BadValue(f"{variable} is not supported. Approximate it with pade(sys), or move it to the input.")
        if (variable := self._named(("timeunit",))) and self._files.stored(variable) not in ("seconds", "s", ""):
            raise BadValue(f"{variable} is not seconds. Convert the model with chgTimeUnit(sys, 'seconds').")

    def _matrix(self, letter: str) -> Variable | None:
        letter = letter.lower() if self._own[:1].islower() and self._own[:1] in "abc" else letter
        return self._all.get(letter + self._suffix) or self._all.get(letter)

    def _named(self, words: tuple[str, ...]) -> Variable | None:
        plain = {name.lower().replace("_", ""): variable for name, variable in self._all.items()}
        suffix = self._suffix.lower().replace("_", "")
        return next((plain[word + end] for end in (suffix, "") for word in words if word + end in plain), None)

    def _number(self, variable: Variable) -> float:
        values = np.unique(self._files.read(variable))
        if len(values) > 1:
            remedy = "One step and one delay serve all inputs and outputs: put any difference into the model's states."
            raise expected(f"one value of {variable}", shown(values.tolist()), remedy)
        return float(values.sum())
