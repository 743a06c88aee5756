"""Vortices behind a cylinder, as the inflow swells and fades: Schäfer and Turek's 2D-3.

The reference values are John's (2004). It takes a few minutes; with --short, a few seconds for a
coarse run that ends before the vortices come.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import shapely
from matplotlib.animation import ArtistAnimation

from skfem_vem import Series, generate, solve_unsteady

SHORT = "--short" in sys.argv
COARSENESS, END, STEP, STEPS_PER_FRAME = (2, 4, 0.25, 8) if SHORT else (1, 8, 0.005, 20)


def inflow(x, t):
    return [6 * np.sin(np.pi * t / 8) * x[1] * (0.41 - x[1]) / 0.41**2, 0]


def size(x):
    """Finest in the boundary layer, and fine in the near wake."""
    distance = np.abs(np.hypot(x[0] - 0.2, x[1] - 0.2) - 0.05)
    return COARSENESS * np.minimum(0.008 + 0.35 * distance, np.where(x[0] < 0.9, 0.036, 0.06))


cylinder = shapely.Point(0.2, 0.2).buffer(0.05, quad_segs=64)
mesh = generate.fill(
    shapely.box(0, 0, 2.2, 0.41) - cylinder, size, boundaries={"cylinder": cylinder}
)

series, history, frames = Series("output/vortex_shedding.pvd"), [], []
pixels = np.meshgrid(np.linspace(0, 2.2, 440), np.linspace(0, 0.41, 82))
figure, ax = plt.subplots(figsize=(7, 1.6), layout="constrained")
ax.set(facecolor="0.3", xticks=[], yticks=[])
style = {"cmap": "RdBu_r", "vmin": -30, "vmax": 30, "origin": "lower", "extent": (0, 2.2, 0, 0.41)}

for flow in solve_unsteady(
    mesh,
    3,
    times=np.linspace(0, END, round(END / STEP) + 1),
    step=STEP,
    viscosity=1e-3,
    dirichlet={"left": inflow, ...: 0},
    traction={"right": 0},
):
    history.append([flow.time, *20 * flow.force("cylinder")])
    if len(history) % STEPS_PER_FRAME == 1:
        series.add(flow)
        image = ax.imshow(flow.vorticity(pixels, outside=np.nan), **style)
        frames.append([image, ax.text(0, 0.43, f"Vorticity at t = {flow.time:.1f}")])

ArtistAnimation(figure, frames, interval=100).save("output/vortex_shedding.gif", "pillow", dpi=90)

time, drag, lift = np.transpose(history)
print(f"{mesh.nelements} cells: greatest drag {drag.max():.5f} at t = {time[drag.argmax()]:.3f}")
assert abs(drag.max() / 2.950922 - 1) < (0.02 if SHORT else 0.002)
if not SHORT:
    drop = flow.pressure([0.15, 0.2], smooth=True) - flow.pressure([0.25, 0.2], smooth=True)
    print(f"greatest lift {lift.max():.5f} at t = {time[lift.argmax()]:.3f}, last drop {drop:.5f}")
    assert np.allclose([lift.max(), drop], [0.47795, -0.1116], rtol=0.01, atol=0)
