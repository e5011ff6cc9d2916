"""The code keeps to the rooms and imports that docs/architecture.md lists."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "xrte"
ROWS = re.findall(
    r"^\| `([\w/]+)` \|[^|]+\|([`\w, ]*)\|$",
    (ROOT / "docs/architecture.md").read_text("utf-8"),
    re.MULTILINE,
)
ALLOWED = {
    room: {room.rpartition("/")[0] + "/" * ("/" in room) + name for name in re.findall(r"\w+", row)}
    for room, row in ROWS
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def files_of(room):
    return [*PACKAGE.glob(f"{room}.py"), *PACKAGE.glob(f"{room}/**/*.py")]


@pytest.mark.parametrize("room", ALLOWED)
def test_a_room_imports_only_what_its_row_allows(room):
    assert files_of(room)
    depth = 1 + room.count("/")
    for path in files_of(room):
        for name in imports(path):
            package, *parts = name.split(".")
            other = "/".join(parts[:depth])
            if package == "xrte" and other in ALLOWED:
                assert other in {room, *ALLOWED[room]}, f"{path.name} imports {name}"
            assert room != "core" or package not in ("xarray", "dask", "pandas"), path


def test_a_room_may_import_only_rooms_below_it():
    order = list(ALLOWED)
    for room, others in ALLOWED.items():
        assert others <= set(order[order.index(room) + 1 :]), room


def test_every_room_is_listed():
    found = [*PACKAGE.glob("[!_]*.py"), *PACKAGE.glob("[!_]*/"), *PACKAGE.glob("core/[!_]*/")]
    assert {path.relative_to(PACKAGE).with_suffix("").as_posix() for path in found} == {*ALLOWED}


def test_no_folder_is_crowded():
    for top in "xrte", "tests":
        for folder in ROOT.glob(f"{top}/**/"):
            assert len(list(folder.glob("[!_]*.py"))) <= 21, folder


def test_the_core_has_no_import_circle_even_for_types():
    def module(path):
        return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")

    files = {module(path): path for path in files_of("core")}
    graph = {
        name: {each if each in files else each.rpartition(".")[0] for each in imports(path)}
        for name, path in files.items()
    }
    assert set(TopologicalSorter(graph).static_order()) >= files.keys()  # A circle would raise.
