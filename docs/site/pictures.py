"""Draw the tutorial's pictures, and the gallery's small ones, into docs/images."""

import os
import re
import runpy
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt

from skfem_vem import Basis, ElementVEM, generate

ROOT = Path(__file__).resolve().parents[2]


def tutorial():
    page = (ROOT / "docs/tutorial.md").read_text("utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), {})


def on_its_mesh(basis, u, **style):
    return basis.mesh.draw(ax=basis.plot(u, colorbar=True, **style), linewidth=0.3)


def bent(basis, u, **_):
    mesh, shift = basis.mesh, u[basis.nodal_dofs]
    moved = mesh.morphed(lambda x: x[0] + shift[0], lambda x: x[1] + shift[1])
    return moved.draw(ax=mesh.draw(color="0.8"), color="C0")


def surface(scherk, **_):
    basis = Basis(generate.concave(12), ElementVEM(2))
    return on_its_mesh(basis, basis.dof_values(scherk), cmap="RdBu_r")


# Each takes the variables that its example leaves.
DRAWINGS = {
    "poisson": lambda basis, u, **_: on_its_mesh(basis, u),
    "convection_diffusion": lambda basis, u, **_: on_its_mesh(basis, u),
    "incompressible_elasticity": bent,
    "laplace_eigenvalues": lambda basis, modes, **_: on_its_mesh(basis, modes[:, 3], cmap="RdBu_r"),
    "minimal_surface": surface,
    "cross_validation": lambda figure, **_: figure.axes[0],
    "stokes_by_hand": lambda flow, **_: flow.plot(),
}

if __name__ == "__main__":
    plt.rcParams["savefig.dpi"] = 72
    with TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        os.chdir(folder)
        tutorial()
        for name, draw in DRAWINGS.items():
            draw(**runpy.run_path(f"examples/{name}.py")).figure.savefig(f"{name}.png", dpi=55)
        for path in Path().glob("*.png"):
            shutil.copy(path, ROOT / "docs/images")
        os.chdir(ROOT)
