"""Water through a chamber of posts, drawn with shapely in metres, and its resistance."""

from pathlib import Path

import numpy as np
import shapely

from skfem_vem import generate, solve_stokes

UM, VISCOSITY, PRESSURE = 1e-6, 1e-3, 10.0  # m, Pa s, Pa

channel = shapely.box(0, -60 * UM, 1400 * UM, 60 * UM)
chamber = shapely.LineString([(520 * UM, 0), (880 * UM, 0)]).buffer(260 * UM, quad_segs=64)
centres = [(520 + 120 * i, y) for i in range(4) for y in range(65 * (i % 2) - 195, 196, 130)]
posts = shapely.MultiPoint(UM * np.array(centres)).buffer(36 * UM, quad_segs=32)
mesh = generate.fill((channel | chamber) - posts, 70 * UM, boundaries={"posts": posts})

flow = solve_stokes(mesh, 3, viscosity=VISCOSITY, pressure={"left": PRESSURE, "right": 0})
flux = flow.flux("right")  # m² / s: the flow is plane, as in a deep channel
print(f"{mesh.nelements} cells")
print(f"flux           {flux:.4e} m²/s")
print(f"resistance     {PRESSURE / flux:.4e} Pa s/m²")
print(f"drag on posts  {flow.force('posts')[0]:.4e} N/m")
# In the inlet the pressure falls as in Poiseuille's flow.
slope = (flow.pressure([20 * UM, 0]) - flow.pressure([80 * UM, 0])) / (60 * UM)
assert np.isclose(flux, slope * (120 * UM) ** 3 / (12 * VISCOSITY), rtol=2e-3, atol=0)
# Against a run with size = 10 µm.
assert np.isclose(flux, 1.1032e-6, rtol=2e-3, atol=0)

Path("output").mkdir(exist_ok=True)
ax = mesh.draw(ax=flow.plot(streamlines=False), color="white", linewidth=0.3)
ax.figure.savefig("output/microfluidic_filter.png", dpi=90)
print("wrote output/microfluidic_filter.png")
