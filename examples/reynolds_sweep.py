"""The lid-driven cavity up to Re = 5000: each flow starts from the last, on a graded mesh."""

from pathlib import Path

import numpy as np

from skfem_vem import generate, solve_navier_stokes


def towards_the_walls(s):
    return s - 0.12 * np.sin(2 * np.pi * s)


mesh = generate.squares(32).morphed(
    lambda x: towards_the_walls(x[0]), lambda x: towards_the_walls(x[1])
)
near_the_centre = np.meshgrid(np.linspace(0.45, 0.65, 101), np.linspace(0.5, 0.75, 101))

flow, strength = None, {}
for reynolds in 100, 400, 1000, 2000, 3500, 5000:
    flow = solve_navier_stokes(
        mesh, 3, viscosity=1 / reynolds, dirichlet={"top": [1, 0], ...: 0}, initial=flow
    )
    strength[reynolds] = flow.stream_function(near_the_centre).min()
    print(f"Re = {reynolds:4}: psi at the vortex = {strength[reynolds]:.5f}")
assert abs(strength[1000] / -0.1189366 - 1) < 2e-3  # Botella and Peyret (1998)

Path("output").mkdir(exist_ok=True)
flow.plot(vmin=0, vmax=1).figure.savefig("output/reynolds_sweep.png", dpi=100)
