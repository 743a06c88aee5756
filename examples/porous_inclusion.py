"""Brinkman flow: a channel with slip walls, and a porous block in it."""

from pathlib import Path

import numpy as np
from skfem import Functional, MeshTri

from skfem_vem import MeshPoly, asm, generate, solve_stokes

RESISTANCE = 500  # the viscosity over the permeability

triangles = MeshTri.init_tensor(np.linspace(0, 3, 61), np.linspace(0, 1, 21))
mesh = MeshPoly.from_mesh(triangles).with_defaults()
mesh = mesh.with_subdomains({"block": lambda x: (abs(x[0] - 1.3) < 0.3) & (abs(x[1] - 0.4) < 0.2)})
mesh = generate.dual(mesh)

flow = solve_stokes(
    mesh,
    2,
    stress="symmetric",
    reaction={"block": RESISTANCE, ...: 0},
    dirichlet={"left": [1, 0]},
    slip=["top", "bottom"],
    traction={"right": 0},
)

# The drag on the block, σ ∫ u, is what the inlet has to push with.
block = flow.velocity_basis.with_elements("block")
drag = asm(Functional(lambda w: RESISTANCE * w.u[0]), block, u=flow.u)
print(f"drag on the block {drag:.6f}, push at the inlet {-flow.force('left')[0]:.6f}")
assert np.isclose(drag, -flow.force("left")[0], rtol=1e-6)
assert np.isclose(flow.flux("right"), 1, rtol=1e-10)

ax = flow.plot()
ax.fill([1, 1.6, 1.6, 1], [0.2, 0.2, 0.6, 0.6], fill=False, edgecolor="red")
Path("output").mkdir(exist_ok=True)
ax.figure.savefig("output/porous_inclusion.png", dpi=100)
