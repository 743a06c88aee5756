"""Stokes flow past a cylinder, from a gmsh file to forces, a ParaView file and a picture."""

from pathlib import Path

from skfem_vem import MeshPoly, solve_stokes


def parabola(x):
    return [1.2 * x[1] * (0.41 - x[1]) / 0.41**2, 0]


mesh = MeshPoly.load(Path(__file__).with_name("cylinder_channel.msh"))
flow = solve_stokes(
    mesh,
    2,
    viscosity=1e-3,
    dirichlet={"inlet": parabola, "walls": 0, "cylinder": 0},
    traction={"outlet": 0},
)

drag, lift = flow.force("cylinder")
print(flow)
print(f"drag          {drag:.4e}")
print(f"lift          {lift:.4e}")
print(f"flux balance  {flow.flux('inlet') + flow.flux('outlet'):.1e} of {flow.flux('outlet'):.3f}")
print(f"divergence    {flow.divergence_norm():.1e}")
assert abs(drag / 6.2782e-3 - 1) < 5e-4
assert abs(lift / 6.0284e-5 - 1) < 5e-3

Path("output").mkdir(exist_ok=True)
flow.save("output/channel_flow.vtu")
flow.plot().figure.savefig("output/channel_flow.png", dpi=130)
print("wrote output/channel_flow.vtu and output/channel_flow.png")
