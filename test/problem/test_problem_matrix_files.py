"""Matrices from .mat and .npz files."""

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import csc_matrix

from sampled_regulator.errors import InputError
from sampled_regulator.files.problem_file import load_problem

MODEL = {"A": np.array([[0, 1], [-25, 0]], dtype=np.int16), "B": np.array([0, 0.5]), "Ce": np.array([1, 0])}
WRITERS = {
    "plain.mat": savemat,
    "packed.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "plain.npz": lambda path, variables: np.savez(path, **variables),
    "packed.npz": lambda path, variables: np.savez_compressed(path, **variables),
}


def load(folder, plant, rest="exosystem: {frequencies: [5]}"):
    path = folder / "problem.yaml"
    path.write_text(f"plant: {plant}\nperiod: 0.1\n{rest}")
    return load_problem(path)


@pytest.mark.parametrize("name", WRITERS)
def test_every_way_to_name_a_matrix(tmp_path, name):
    others = {
        "softer": [[0, 1], [-20, 0]],
        "S": [[0, 3], [-3, 0]],
        "notes": {"a": "b"},
        "log": np.zeros(9999),
    }
    WRITERS[name](tmp_path / name, {**MODEL, **others})
    problem = load(
        tmp_path,
        f"{{file: {name}, Ce: [2, 0]}}",
        f"exosystem: {{S: {name}}}\nuncertainty: {{models: [{{A: {{file: {name}, name: softer}}}}]}}",
    )
    plant = problem.plant
    assert (plant.A.tolist(), plant.B.tolist(), plant.Ce.tolist()) == (
        [[0, 1], [-25, 0]],
        [[0], [0.5]],
        [[2, 0]],
    )
    assert problem.exosystem.modes == pytest.approx([3])
    assert problem.uncertainty.models[0].A.tolist() == others["softer"]


def test_sparse_and_empty_matlab_matrices(tmp_path):
    savemat(tmp_path / "model.mat", {**MODEL, "A": csc_matrix(MODEL["A"].astype(float)), "Cm": np.zeros((0, 0))})
    plant = load(tmp_path, "{file: model.mat}").plant
    assert (plant.A.tolist(), plant.Cm.shape) == ([[0, 1], [-25, 0]], (0, 2))


@pytest.mark.parametrize("name", ["packed.mat", "packed.npz"])
@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({**MODEL, "A": np.eye(2) * 1j}, "plant.A: .*variable A: expected real numbers, found complex"),
        ({**MODEL, "A": np.zeros((1500, 1500))}, "at most 300 rows and columns, found 1500"),
        ({**MODEL, "A": np.array([{"a": 1}], dtype=object)}, "pickled objects|a cell, a struct"),
        ({**MODEL, "D": 1}, "a non-zero D"),
        (
            {"A": MODEL["A"], "B": MODEL["B"], "H": MODEL["Ce"]},
            "a variable 'Ce' in .*, found A, B, H. Choose",
        ),
    ],
)
def test_unusable_variables(tmp_path, name, variables, message):
    WRITERS[name](tmp_path / name, variables)
    with pytest.raises(InputError, match=message):
        load(tmp_path, f"{{file: {name}}}")


def test_a_huge_sparse_matrix_is_not_made_dense(tmp_path):
    savemat(tmp_path / "model.mat", {**MODEL, "A": csc_matrix((10**5, 10**5))}, do_compression=True)
    with pytest.raises(InputError, match="at most 300 rows and columns, found 100000"):
        load(tmp_path, "{file: model.mat}")


@pytest.mark.parametrize("name", WRITERS)
def test_a_truncated_file(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path, MODEL)
    path.write_bytes(path.read_bytes()[:-12])
    with pytest.raises(InputError, match=f"{name}.*: damaged"):
        load(tmp_path, f"{{file: {name}}}")


def test_files_that_cannot_be_used(tmp_path):
    (tmp_path / "new.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400))
    for file, message in {
        "new.mat": r"found version 7\.3.*'-v7'",
        "absent.npz": r"plant\.file: .*absent\.npz: cannot read the file",
        "model.csv": r"expected the name of a \.mat or \.npz file",
    }.items():
        with pytest.raises(InputError, match=message):
            load(tmp_path, f"{{file: {file}}}")
