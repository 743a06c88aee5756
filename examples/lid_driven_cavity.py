"""The lid-driven cavity: creeping flow, and Re = 1000."""

from pathlib import Path

import matplotlib.pyplot as plt

from skfem_vem import generate, solve_navier_stokes, solve_stokes

mesh = generate.squares(32)
walls = {"top": [1, 0], ...: 0}  # the later entry wins, so the corners are at rest

creeping = solve_stokes(mesh, 3, dirichlet=walls)
psi = creeping.stream_function([0.5, 0.5])
print(f"Stokes:    psi(0.5, 0.5) = {psi:.8f}")
assert abs(psi / -0.0589511556 - 1) < 1e-4

fast = solve_navier_stokes(mesh, 3, viscosity=1e-3, dirichlet=walls)
psi = fast.stream_function([0.5308, 0.5652])
print(f"Re = 1000: psi at the vortex = {psi:.6f}")
assert abs(psi / -0.1189366 - 1) < 5e-3

figure, axes = plt.subplots(1, 2, figsize=(9, 3.9), layout="constrained")
creeping.plot(ax=axes[0], vmin=0, vmax=1, colorbar=False).set_title("Stokes")
fast.plot(ax=axes[1], vmin=0, vmax=1).set_title("Re = 1000")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/lid_driven_cavity.png", dpi=100)
