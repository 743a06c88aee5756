"""Air between a hot and a cold wall, at Ra = 10⁵: the heat drives the flow that carries it."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skfem import BilinearForm, condense, solve
from skfem.helpers import dot, grad
from skfem.models import mass

from skfem_vem import Basis, ElementVEM, asm, generate, solve_unsteady

RAYLEIGH, PRANDTL = 1e5, 0.71
STEP = 0.003  # a fraction of the buoyant oscillation, 2π / √(Ra Pr)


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
temperature = basis.dof_values(lambda x: 0.5 - x[0])
warmth, M = basis.interpolator(temperature), asm(mass, basis)


def buoyancy(x):
    return [0, RAYLEIGH * PRANDTL * warmth(x)]  # of the latest temperature


times = STEP * np.arange(200)
for flow in solve_unsteady(mesh, 3, times=times, step=STEP, viscosity=PRANDTL, body_force=buoyancy):
    A, last = asm(transport, basis, wind=flow.velocity), temperature
    temperature = solve(*condense(M + STEP * A, M @ last, x=last, D=ends))
    warmth = basis.interpolator(temperature)
    if np.abs(temperature - last).max() < 2e-5:
        break

nusselt = (A @ temperature)[hot].sum()
print(f"Nusselt number {nusselt:.4f}, steady by t = {flow.time:.3f}")
assert abs(nusselt / 4.522 - 1) < 3e-3  # Hortmann, Perić and Scheuerer (1990)

figure, axes = plt.subplots(1, 2, figsize=(9, 3.9), layout="constrained")
basis.plot(temperature, ax=axes[0], cmap="coolwarm", colorbar=False)
axes[0].set(aspect="equal", title="temperature")
flow.plot(ax=axes[1]).set_title("flow")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/heated_cavity.png", dpi=100)
