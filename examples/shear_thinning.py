"""A polymer melt in a slit die: a power-law viscosity, by repeated Stokes solves. SI units."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from skfem_vem import generate, solve_stokes

LENGTH, GAP, DROP = 4e-3, 2e-3, 2e5
CONSISTENCY, INDEX = 5e3, 0.5  # the viscosity is CONSISTENCY · rate^(INDEX − 1)


def viscosity_in(flow):
    def viscosity(x):
        gradient = flow.gradient(x)
        rate = np.sqrt(((gradient + gradient.swapaxes(0, 1)) ** 2).sum(axis=(0, 1)) / 2)
        return CONSISTENCY * (1 + rate**2) ** ((INDEX - 1) / 2)  # finite where there is no shear

    return viscosity


mesh = generate.squares(8).scaled((LENGTH, GAP))
options = {"pressure": {"left": DROP, "right": 0}, "stress": "symmetric"}
flow = solve_stokes(mesh, 3, viscosity=CONSISTENCY, **options)
for _ in range(40):
    last, flow = flow, solve_stokes(mesh, 3, viscosity=viscosity_in(flow), **options)
    if abs(flow.flux("right") / last.flux("right") - 1) < 1e-5:
        break

power, y = 1 + 1 / INDEX, np.linspace(-GAP / 2, GAP / 2, 41)
peak = (DROP / LENGTH / CONSISTENCY) ** (1 / INDEX) * (GAP / 2) ** power / power
exact = peak * GAP * power / (power + 1)
print(f"flux {flow.flux('right'):.4e} m²/s, by the power law {exact:.4e}")
assert abs(flow.flux("right") / exact - 1) < 2e-3

figure, ax = plt.subplots(figsize=(5, 3.2), layout="constrained")
ax.plot(1e3 * y, 1e3 * peak * (1 - np.abs(2 * y / GAP) ** power), label="power law")
ax.plot(1e3 * y, 1e3 * flow.velocity([LENGTH / 2, y + GAP / 2])[0], ".", label="computed")
ax.set(xlabel="across the slit, mm", ylabel="speed, mm/s")
ax.legend()
Path("output").mkdir(exist_ok=True)
figure.savefig("output/shear_thinning.png", dpi=100)
