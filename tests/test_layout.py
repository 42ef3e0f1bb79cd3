"""The source keeps its shape: imports run one way, and each folder says what it is for."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FILES = [path for top in ("data", "flows", "schemas", "solver") for path in (ROOT / top).rglob("*.py")]
FOLDERS = sorted({path.parent for path in FILES})

ABOVE_THE_DAY = ["flows.outputs", "flows.runs", "flows.pipeline", "flows.orchestration", "flows.cli"]
ABOVE_THE_DAY += ["flows.web"]
FILES_AND_NETWORK = [
    *("flows.intake.files", "flows.intake.reading", "flows.intake.steps", "flows.geo.addresses"),
    *(
        "flows.geo.travel.choose",
        "flows.geo.travel.roads",
        "flows.common.http_client",
        "flows.common.buckets",
    ),
]
MUST_NOT_IMPORT = {
    "solver": ["schemas", "flows", "data"],
    "schemas": ["solver", "flows", "data"],
    "data": ["solver", "flows"],
    "solver.evaluate": ["solver.search", "solver.exact", "solver.bounds"],
    "solver.timing": ["solver.search", "solver.exact", "solver.bounds"],
    "solver.search": ["solver.exact", "solver.control"],
    "solver.exact": ["solver.control"],
    "flows.common": ["flows.intake", "flows.geo", "flows.day", *ABOVE_THE_DAY],
    "flows.intake": ["flows.day", *ABOVE_THE_DAY],
    "flows.geo": ["flows.day", *ABOVE_THE_DAY],
    "flows.day": [*FILES_AND_NETWORK, *ABOVE_THE_DAY],
    "flows.geo.travel.travel": FILES_AND_NETWORK,
    "flows.outputs": ABOVE_THE_DAY[1:],
    "flows.runs": ["flows.orchestration", "flows.web", "flows.cli"],
    "flows.orchestration": ["flows.web", "flows.cli"],
    "flows.web": ["flows.cli"],
}


def name_of(path):
    return ".".join(("vrpmd", *path.relative_to(ROOT).with_suffix("").parts)).removesuffix(".__init__")


TREES = {name_of(path): ast.parse(path.read_text()) for path in FILES}
PACKAGES = {name_of(folder) for folder in FOLDERS}


def statements_run(node):
    """All but those that only the type checker sees."""
    for child in ast.iter_child_nodes(node):
        if not (isinstance(child, ast.If) and ast.unparse(child.test) == "TYPE_CHECKING"):
            yield child
            yield from statements_run(child)


def imported_by(module):
    """The project's modules, also where they are imported inside a function."""
    package, found = module if module in PACKAGES else module.rpartition(".")[0], set()
    for node in statements_run(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            found |= {name if (name := f"{source}.{alias.name}") in TREES else source for alias in node.names}
    return found & TREES.keys() - {module}


IMPORTS = {module: imported_by(module) for module in TREES}


def is_within(module, package):
    return f"{module}.".startswith(f"vrpmd.{package}.")


@pytest.mark.parametrize(("package", "others"), MUST_NOT_IMPORT.items())
def test_imports_run_one_way(package, others):
    pairs = [(module, used) for module in TREES if is_within(module, package) for used in IMPORTS[module]]
    assert any(is_within(module, package) for module in TREES)
    assert not [pair for pair in pairs if any(is_within(pair[1], other) for other in others)]


def test_there_is_no_import_circle():
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(TREES)


def test_each_folder_says_what_belongs_there():
    assert not [package for package in PACKAGES if not ast.get_docstring(TREES[package])]


def test_the_architecture_page_maps_every_folder():
    page = (ROOT / "docs" / "architecture.md").read_text()
    assert not [folder for folder in FOLDERS if f"{folder.name}/" not in page]
