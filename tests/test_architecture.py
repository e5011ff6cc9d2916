"""Imports point down the layers, and never in a circle."""

import ast
from graphlib import TopologicalSorter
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

CORE_LAYERS = ["plans", "inference", "resample", "estimators", "sample", "search", "spec"]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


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


@pytest.mark.parametrize("part", CORE_LAYERS)
def test_imports_point_down_within_the_core(part):
    above = tuple(f"xrte.core.{name}." for name in CORE_LAYERS[: CORE_LAYERS.index(part)])
    files = list(PACKAGE.glob(f"core/{part}/*.py"))
    assert files
    assert [(f.name, name) for f in files for name in imports(f) if name.startswith(above)] == []


def test_the_core_has_no_import_circle_even_for_types():
    def module(path):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        return ".".join(parts).removesuffix(".__init__")

    files = {module(path): path for path in PACKAGE.glob("core/**/*.py")}
    graph = {
        name: {each if each in files else each.rpartition(".")[0] for each in imports(path)}
        for name, path in files.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= files.keys()  # A circle would raise.
