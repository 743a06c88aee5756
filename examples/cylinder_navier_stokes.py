"""Schäfer and Turek's benchmark 2D-1: steady flow past a cylinder at Re = 20."""

from pathlib import Path

import numpy as np

from skfem_vem import MeshPoly, solve_navier_stokes

CENTRE, RADIUS = np.array([[0.2], [0.2]]), 0.05


def parabola(x):
    return [1.2 * x[1] * (0.41 - x[1]) / 0.41**2, 0]


def rounder(mesh):
    """Refine the cells at the cylinder, and move its new vertices out to the circle."""
    mesh = mesh.refined(mesh.f2t[0, mesh.boundaries["cylinder"]])
    p, rim = mesh.p.copy(), mesh.facets[:, mesh.boundaries["cylinder"]].ravel()
    p[:, rim] = CENTRE + RADIUS * (p[:, rim] - CENTRE) / np.hypot(*(p[:, rim] - CENTRE))
    return mesh.morphed(lambda _: p[0], lambda _: p[1])


def benchmark(mesh):
    flow = solve_navier_stokes(
        mesh,
        3,
        viscosity=1e-3,
        dirichlet={"inlet": parabola, "walls": 0, "cylinder": 0},
        traction={"outlet": 0},
    )
    drag, lift = 2 * flow.force("cylinder") / (0.2**2 * 0.1)
    drop = flow.pressure([0.15, 0.2]) - flow.pressure([0.25, 0.2])
    sides = len(mesh.boundaries["cylinder"])
    print(f"{sides:4d} sides: drag {drag:.6f}, lift {lift:.6f}, pressure drop {drop:.6f}")
    return flow, np.array([drag, lift, drop])


mesh = MeshPoly.load(Path(__file__).with_name("cylinder_channel.msh"))
flow, results = benchmark(mesh)
assert np.allclose(results[:2], [5.5744, 0.01056], rtol=[5e-4, 1e-2], atol=0)

flow, results = benchmark(rounder(rounder(rounder(mesh))))
assert np.allclose(results, [5.579535, 0.010619, 0.117520], rtol=[5e-4, 1e-2, 2e-3], atol=0)

Path("output").mkdir(exist_ok=True)
flow.plot("vorticity").figure.savefig("output/cylinder_navier_stokes.png", dpi=110)
