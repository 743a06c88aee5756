"""From an outline to a flow, with no mesher: the picture in the README."""

from pathlib import Path

import shapely

from skfem_vem import generate, solve_stokes

posts = shapely.MultiPoint([(0.6, 0.35), (1.2, 0.68), (1.7, 0.25)]).buffer(0.2)
fin = shapely.Polygon([(2.2, 1), (2.45, 0.45), (2.5, 1)])
mesh = generate.fill(shapely.box(0, 0, 3, 1) - posts - fin, 0.17)
flow = solve_stokes(mesh, 3, pressure={"left": 1000, "right": 0})
ax = mesh.draw(ax=flow.plot(streamlines=False), color="white", linewidth=0.5)

print(f"{mesh.nelements} cells, flux {flow.flux('right'):.4f}")
# Against a run with size = 0.03.
assert abs(flow.flux("right") / 2.0681 - 1) < 2e-3

Path("output").mkdir(exist_ok=True)
ax.figure.savefig("output/posts.png", dpi=130)
print("wrote output/posts.png")
