"""Imports point down the layers."""

import ast
from pathlib import Path

import pytest

import xrte

PACKAGE = Path(xrte.__file__).parent
LAYERS = [
    {"__init__", "__main__", "cli"},
    {"accessor"},
    {"plots", "io"},
    {"analysis", "processes", "exact"},
    {"labelled"},
    {"core"},
    {"_version"},
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def depth(part):
    return next(number for number, layer in enumerate(LAYERS) if part in layer)


@pytest.mark.parametrize("part", sorted(set.union(*LAYERS)))
def test_imports_point_down(part):
    files = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    assert files
    for path in files:
        for package, module, *_ in (f"{name}.__init__".split(".") for name in imports(path)):
            assert package != "xrte" or depth(module) >= depth(part), path
            assert part != "core" or package not in ("xarray", "dask", "pandas"), path


def test_every_module_has_a_layer():
    parts = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert parts == set.union(*LAYERS)
