"""Imports point one way: down the list of folders, and without a cycle inside any folder."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest
from support import ROOT

PACKAGE = ROOT / "skfem_vem"
TOP_DOWN = {
    (): "studies flow solvers assembly compiled generate mesh local io visuals threads limits "
    "progress advice",
    ("flow",): "results equations conditions",
}


def imported(path):
    """The package's modules that a file imports, anywhere in it, as tuples of names."""
    folder = path.relative_to(PACKAGE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = folder[: len(folder) + 1 - node.level] + tuple((node.module or "").split("."))
            base = tuple(filter(None, base))
            for alias in node.names:
                inner = PACKAGE.joinpath(*base, alias.name)
                is_module = inner.is_dir() or inner.with_suffix(".py").exists()
                yield (*base, alias.name if is_module else "__init__")
        elif isinstance(node, ast.Import | ast.ImportFrom):
            assert "skfem_vem" not in ast.unparse(node), f"{path} must import relatively"


def arrows():
    """For each folder, which of its entries imports which."""
    graphs = defaultdict(lambda: defaultdict(set))
    for path in PACKAGE.rglob("*.py"):
        source = path.relative_to(PACKAGE).with_suffix("").parts
        for target in imported(path):
            depth = next(i for i, (a, b) in enumerate(zip(source, target, strict=False)) if a != b)
            graphs[source[:depth]][source[depth]].add(target[depth])
    return graphs


ARROWS = arrows()


@pytest.mark.parametrize("folder", ARROWS, ids="/".join)
def test_no_folder_has_a_cycle(folder):
    assert len(list(TopologicalSorter(ARROWS[folder]).static_order())) > 1


@pytest.mark.parametrize("folder", TOP_DOWN, ids="/".join)
def test_imports_point_down(folder):
    order = TOP_DOWN[folder].split()
    for i, name in enumerate(order):
        assert ARROWS[folder][name] <= set(order[i + 1 :]), name


def test_solvers_and_local_operators_know_no_mesh():
    assert ARROWS[()]["solvers"] <= {"compiled", "local"}
    assert ARROWS[()]["compiled"] <= {"local", "threads"}
    assert not ARROWS[()]["local"]


def test_flow_and_solvers_leave_other_objects_private_members_alone():
    # An object may set up a copy of itself, which is named as its file is.
    for path in [*PACKAGE.glob("flow/**/*.py"), *PACKAGE.glob("solvers/*.py")]:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and node.attr[0] == "_" != node.attr[1]:
                is_named_tuple = node.attr in ("_replace", "_asdict")
                assert is_named_tuple or ast.unparse(node.value) in ("self", path.stem), (
                    path,
                    node.lineno,
                )
