"""The route that large solids take, held against the factors on small ones."""

import logging

import numpy as np
import pytest
import skfem

from skfem_vem import (
    ElementVectorVEM,
    generate,
    limits,
    solve_navier_stokes,
    solve_stokes,
)
from skfem_vem.flow import solid_routes
from skfem_vem.solvers import multigrid
from skfem_vem.studies import CUBE

CUBES = generate.cubes(4)
LID = {"dirichlet": {"top": [1, 0, 0], ...: 0}}
DRIVEN = {"body_force": CUBE.body_force, "dirichlet": CUBE.velocity}
ENDS = {"pressure": {"front": 1e5 + 1, "back": 1e5}}
BLOCK = np.where(np.abs(CUBES.centroids - 0.5).max(axis=0) < 0.25, 1e27, 1e21)

CASES = {
    "voronoi": lambda: solve_stokes(generate.voronoi(40, dim=3), **DRIVEN),
    "lowest order": lambda: solve_stokes(generate.voronoi(60, dim=3), 1, **DRIVEN),
    "tetrahedra": lambda: solve_stokes(skfem.MeshTet().refined(1), 3, **DRIVEN),
    "one cell": lambda: solve_stokes(generate.cubes(1), 3, **DRIVEN),
    "moments": lambda: solve_stokes(
        generate.cubes(2),
        ElementVectorVEM(3, polynomials="monomial", edge_dofs="moments"),
        **DRIVEN,
    ),
    "long duct": lambda: solve_stokes(
        generate.extrude(generate.squares(2), 40.0, 80).scaled([1e-5] * 3), viscosity=1e-3, **ENDS
    ),
    "filter": lambda: solve_stokes(CUBES, reaction=1e8, slip="top", **ENDS),
    "mantle": lambda: solve_stokes(
        CUBES.scaled([1e6] * 3), viscosity=BLOCK, stress="symmetric", **LID
    ),
    "periodic": lambda: solve_stokes(
        CUBES.with_periodic(("left", "right"), ("bottom", "top"), ("front", "back")),
        body_force=lambda x: np.sin(2 * np.pi * x[[1, 2, 0]]) + np.cos(2 * np.pi * x),
    ),
    "inertia": lambda: solve_navier_stokes(generate.cubes(3), density=30, **LID),
}


@pytest.mark.parametrize("case", CASES)
def test_it_finds_what_the_factors_find(case, monkeypatch, caplog):
    direct = CASES[case]()
    monkeypatch.setattr(multigrid, "MOST_FACTORISED", 20)
    monkeypatch.setattr(solid_routes, "BYTES_PER_SQUARE", np.inf)
    with caplog.at_level(logging.INFO, "skfem_vem"):
        flow = CASES[case]()
    assert max(record.args[0] for record in caplog.records if "GMRES" in record.msg) < 100
    assert "Factorising" not in caplog.text
    for ours, theirs in (flow.u, direct.u), (flow.p, direct.p):
        np.testing.assert_allclose(ours, theirs, atol=1e-7 * np.abs(theirs).max())


def test_a_flow_that_cannot_fit_is_refused_before_it_is_assembled(monkeypatch, caplog):
    monkeypatch.setattr(limits, "memory", lambda: 10**7)
    with caplog.at_level(logging.INFO, "skfem_vem"), pytest.raises(MemoryError, match="fewer"):
        solve_stokes(CUBES, 4, **LID)
    assert "Assembling" not in caplog.text
