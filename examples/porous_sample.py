"""The permeability of a porous sample, from a PNG file that this script draws first."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from skfem_vem import generate, permeability

PIXEL = 2e-6  # m

Path("output").mkdir(exist_ok=True)
picture = Image.new("L", (360, 180), "white")
rng = np.random.default_rng(4)
for _ in range(26):
    centre, half_axes = rng.uniform(0, picture.size), rng.uniform([16, 10], [26, 15])
    ImageDraw.Draw(picture).ellipse([*centre - half_axes, *centre + half_axes], fill="black")
picture.save("output/porous_sample_image.png")

mesh = generate.from_image("output/porous_sample_image.png", pixel=PIXEL, size=30 * PIXEL)
result = permeability(mesh)
kxx, kyy = np.diag(result.tensor) / 9.869e-13
print(f"{mesh.nelements} cells, porosity {result.porosity:.3f}")
print(f"permeability  {kxx:.1f} darcy along x, {kyy:.1f} along y")
assert abs(result.porosity / np.mean(np.asarray(picture) > 0) - 1) < 2e-3
# Against a run with size = 3 pixels.
assert np.allclose([kxx, kyy], [88.98, 261.6], rtol=5e-3)

ax = result.flows[0].plot(streamlines=False)
mesh.draw(ax=ax, color="white", linewidth=0.3).figure.savefig("output/porous_sample.png", dpi=90)
print("wrote output/porous_sample.png")
