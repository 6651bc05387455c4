"""Imports point down the layers, and each outside library has one home."""

import ast

import pytest
from support import ROOT

LAYERS = [
    "cli", "api", "formats", "plotting", "checking", "simulation", "planning", "methods", "fitting", "processing",
    "assigning", "grouping", "picking", "timedomain", "operators", "runtime", "matching", "model",
]  # fmt: skip
HOMES = {
    "click": "cli", "rich": "cli", "nmrglue": "formats", "pynmrstar": "formats", "matplotlib": "plotting",
    "numba": "runtime", "llvmlite": "runtime", "bs4": "formats", "filelock": "formats",
}  # fmt: skip


def imports(layer):
    for path in (ROOT / "prcalc" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom | ast.Import):
                for name in [node.module] if isinstance(node, ast.ImportFrom) else [one.name for one in node.names]:
                    yield path.name, name.split(".")


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = LAYERS[: LAYERS.index(layer)]
    found = list(imports(layer))
    assert found
    assert [(file, name) for file, name in found if name[0] == "prcalc" and name[1:] and name[1] in above] == []
    assert [(file, name) for file, name in found if HOMES.get(name[0], layer) != layer] == []


def test_every_package_is_a_layer():
    assert {path.parent.name for path in (ROOT / "prcalc").glob("*/__init__.py")} == set(LAYERS)
