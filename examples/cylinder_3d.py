"""Schäfer and Turek's benchmark 3D-1Z: steady flow past a cylinder across a duct, at Re = 20."""

from pathlib import Path

import matplotlib.pyplot as plt
import shapely

from skfem_vem import generate, solve_navier_stokes

H = 0.41


def inflow(x):
    return [7.2 * x[1] * x[2] * (H - x[1]) * (H - x[2]) / H**4, 0, 0]


section = shapely.box(0, 0, 2.5, H) - shapely.Point(0.5, 0.2).buffer(0.05, quad_segs=16)
# Half of the duct, up to its plane of symmetry.
mesh = generate.extrude(generate.fill(section, 0.1), H / 2, 2)
flow = solve_navier_stokes(
    mesh, 3, viscosity=1e-3, dirichlet={"left": inflow, ...: 0}, slip="back", traction={"right": 0}
)

drag, lift, _ = 2 * 2 * flow.force("walls") / (0.2**2 * 0.1 * H)
print(f"{flow}\ndrag {drag:.4f}, lift {lift:.4f}")
assert abs(drag / 6.18533 - 1) < 0.01

figure, (above, below) = plt.subplots(2, figsize=(10, 3.6), layout="constrained")
flow.plot(cut={"z": H / 2}, ax=above)
flow.plot("pressure", cut={"y": 0.2}, streamlines=False, ax=below)
Path("output").mkdir(exist_ok=True)
figure.savefig("output/cylinder_3d.png", dpi=110)
