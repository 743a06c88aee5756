"""Air in a square with a hot and a cold wall, at Ra = 10⁵: the heat drives the flow that carries it."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skfem import BilinearForm, condense, solve
from skfem.helpers import dot, grad

from skfem_vem import Basis, ElementVEM, asm, generate, solve_navier_stokes

RAYLEIGH, PRANDTL = 1e5, 0.71


@BilinearForm
def transport(u, v, w):
    return dot(grad(u), grad(v)) + dot(w.wind, grad(u)) * v


def towards_the_walls(s):
    return s - 0.08 * np.sin(2 * np.pi * s)


mesh = generate.squares(10).morphed(
    lambda x: towards_the_walls(x[0]), lambda x: towards_the_walls(x[1])
)
basis = Basis(mesh, ElementVEM(3))
hot, ends = basis.get_dofs("left").all(), basis.get_dofs(["left", "right"])
temperature, flow = basis.dof_values(lambda x: 0.5 - x[0]), None

for _ in range(60):
    warmth = basis.interpolator(temperature)
    flow = solve_navier_stokes(
        mesh,
        3,
        viscosity=PRANDTL,
        body_force=lambda x, warmth=warmth: [0, RAYLEIGH * PRANDTL * warmth(x)],
        initial=flow,
    )
    A = asm(transport, basis, wind=flow.velocity)
    change = solve(*condense(A, x=temperature, D=ends)) - temperature
    temperature += 0.5 * change  # whole steps would swing to and fro
    if np.abs(change).max() < 1e-4:
        break

nusselt = (A @ (temperature + 0.5 * change))[hot].sum()
print(f"Nusselt number {nusselt:.4f}")
assert abs(nusselt / 4.522 - 1) < 3e-3  # Hortmann, Perić and Scheuerer (1990)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.9), layout="constrained")
basis.plot(temperature, ax=axes[0], cmap="coolwarm", colorbar="temperature").set_aspect("equal")
flow.plot(ax=axes[1])
Path("output").mkdir(exist_ok=True)
figure.savefig("output/heated_cavity.png", dpi=100)
