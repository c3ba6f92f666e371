"""No test module may skip as it is imported.

`launch_testing` imports each module while pytest looks for files. Under pytest 7, a skip raised then ends the whole
collection, and `colcon test` passes with no tests. Only a skip for want of `launch_testing` itself is harmless.
"""

import ast

from support.problems import ROOT


def skips_at_import(node):
    """Yield each call of `skip` or `importorskip` that is outside every function's body."""
    is_skip = isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in ("skip", "importorskip")
    if is_skip and not ast.unparse(node.func).startswith("pytest.mark") and "'launch_testing'" not in ast.unparse(node):
        yield ast.unparse(node)
    if not isinstance(node, ast.FunctionDef | ast.Lambda):
        for child in ast.iter_child_nodes(node):
            yield from skips_at_import(child)


def test_a_skip_is_found_unless_it_is_in_a_function():
    code = "if x:\n bags = pytest.importorskip('rosbags')\ndef test():\n pytest.importorskip('mujoco')"
    assert list(skips_at_import(ast.parse(code))) == ["pytest.importorskip('rosbags')"]


def test_no_module_skips_at_import():
    paths = sorted((ROOT / "test").rglob("*.py"))
    assert paths
    assert [(path.name, call) for path in paths for call in skips_at_import(ast.parse(path.read_text()))] == []
