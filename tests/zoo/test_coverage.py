"""A new public name needs a check in this folder, or a reason here."""

import ast
from pathlib import Path

import skfem_vem
from skfem_vem import Basis, ElementVEM, generate, solve_stokes, stokes_system, studies

MESH = generate.squares(2)
# A member counts as checked if a check reads it from a variable of this name.
OWNERS = {
    "mesh": lambda: MESH,
    "basis": lambda: Basis(MESH, ElementVEM(1)),
    "facets": lambda: Basis(MESH, ElementVEM(1)).boundary(),
    "flow": lambda: solve_stokes(MESH),
    "system": lambda: stokes_system(MESH),
    "skfem_vem": lambda: skfem_vem,
    "generate": lambda: generate,
    "studies": lambda: studies,
}
EXEMPT = {
    "takes no mesh": """
        skfem_vem.AccuracyWarning skfem_vem.ConvergenceError skfem_vem.MeshError
        generate.concave generate.crisscross generate.diagonal generate.hexagons
        generate.random_quads generate.squares generate.voronoi studies.CUBE studies.PAPER
        generate.cubes generate.fill generate.from_image generate.tetrahedra""",
    "a result's type, whose members are checked": "skfem_vem.Flow studies.Table",
    "the same function as skfem_vem.inf_sup": "studies.inf_sup",
    "writes what Flow.save writes": "skfem_vem.Series",
    "needs a porous sample, which the zoo lacks": "skfem_vem.permeability",
    "the solvers' own, which every solve uses": """
        system.ambient system.block system.body_load system.f_above_ambient system.for_data
        system.model system.viscous_forces system.whole""",
    "FEM with other elements": "studies.MINI studies.CROUZEIX_RAVIART studies.P1_P0",
    "an argument, handed back": "basis.mesh basis.tind facets.find",
    "scikit-fem's, which needs only the sizes": """
        basis.zeros basis.zero_w basis.nelems basis.dofs basis.edge_dofs""",
    "the reference rule, which with_element hands on": "basis.quadrature basis.X basis.W",
    "scikit-fem's picture of refinterp": "basis.plot3",
    "raises or is None on every mesh": "basis.mapping basis.tind_normals facets.trace",
}


def names_in_the_checks():
    for path in set(Path(__file__).parent.glob("*.py")) - {Path(__file__)}:
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                owner = {"MeshPoly": "mesh", "loaded": "mesh"}.get(node.value.id, node.value.id)
                yield f"{owner}.{node.attr}"
            elif isinstance(node, ast.ImportFrom):
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_every_public_name_is_checked_or_exempt():
    public = set()
    for owner, make in OWNERS.items():
        names = getattr(make(), "__all__", dir(make()))
        public |= {f"{owner}.{name}" for name in names if not name.startswith("_")}
    exempt = set(" ".join(EXEMPT.values()).split())
    known = exempt | set(names_in_the_checks())
    # What a FacetBasis shares with a Basis is the same code.
    known |= {name.replace("basis.", "facets.") for name in known}
    assert not (unchecked := public - known), sorted(unchecked)
    assert not (gone := exempt - public), sorted(gone)
