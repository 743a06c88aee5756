"""On triangles, virtual elements of order 1 are P1–P0. Check that against scikit-fem's own.

The finite element side is assembled by scikit-fem alone, and its β comes from a dense
eigenvalue solver. Writes a spurious pressure of each mesh to output/spurious_modes.png.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import skfem
from scipy.linalg import eigh
from skfem.models import mass, vector_laplace
from skfem.models.general import divergence

from skfem_vem import generate, inf_sup, solve_stokes, stokes_system
from skfem_vem.studies import P1_P0, PAPER

N = 8
MESHES = {
    "diagonal": (generate.diagonal(N), 4 * N - 2),
    "criss-cross": (generate.crisscross(N), N**2 + 2),
}


def finite_element_side(mesh):
    """A, B, β and the kernel dimension of P1–P0."""
    triangles = skfem.MeshTri(np.array(mesh.p), np.array(list(mesh.cells)).T.copy())
    velocity = skfem.Basis(triangles, skfem.ElementVector(skfem.ElementTriP1()))
    pressure = velocity.with_element(skfem.ElementTriP0())
    A = vector_laplace.assemble(velocity).toarray()
    B = -divergence.assemble(velocity, pressure).toarray()
    free = velocity.complement_dofs(velocity.get_dofs())
    schur = B[:, free] @ np.linalg.solve(A[np.ix_(free, free)], B[:, free].T)
    eigenvalues = eigh(schur, mass.assemble(pressure).toarray(), eigvals_only=True)
    kernel_dimension = (eigenvalues < 1e-10).sum()
    return A, B, np.sqrt(eigenvalues[kernel_dimension]), kernel_dimension


warnings.filterwarnings("ignore", "At k = 1 the velocity-pressure pair is unstable")
figure, axes = plt.subplots(1, 2, figsize=(8, 3.4), layout="constrained")
for ax, (name, (mesh, expected_dimension)) in zip(axes, MESHES.items(), strict=True):
    A, B, beta, kernel_dimension = finite_element_side(mesh)
    finite = P1_P0(mesh, PAPER)

    system = stokes_system(mesh, 1)
    stability = inf_sup(system.velocity_basis, system.pressure_basis)
    virtual = solve_stokes(mesh, 1, body_force=PAPER.body_force, dirichlet=PAPER.velocity)

    differences = {
        "A": np.abs(system.A.toarray() - A).max(),
        "B": np.abs(system.B.toarray() - B).max(),
        "β": abs(stability.beta - beta),
        "velocity": np.abs(virtual.u - finite.u).max(),
    }
    print(f"{name}: β = {beta:.6f}, kernel dimension {kernel_dimension}; VEM and FEM differ by")
    print("  " + ", ".join(f"{value:.0e} in {what}" for what, value in differences.items()))
    assert stability.kernel_dimension == kernel_dimension == expected_dimension
    assert max(differences.values()) < 1e-9

    mode = stability.modes[0]
    peak = np.abs(mode).max()
    system.pressure_basis.plot(mode, ax=ax, cmap="RdBu_r", vmin=-peak, vmax=peak, colorbar=True)
    mesh.draw(ax=ax).set_title(f"{name}: one of {len(stability.modes)} spurious modes")

output = Path("output")
output.mkdir(exist_ok=True)
figure.savefig(output / "spurious_modes.png", dpi=150)
