"""The discrete inf-sup constant of a velocity-pressure pair."""

from functools import cached_property

import numpy as np
import skfem
from scipy import linalg, sparse
from skfem.models import mass, unit_load, vector_laplace
from skfem.models.general import divergence

from ..assembly import Basis, asm
from ..assembly.virtual_basis import VirtualBasis
from .domain_parts import constants, facet_cells, held_dofs
from .finite_meshes import StudyMesh
from .spectrum import DenseSpectrum, SparseSpectrum, low_spectrum, symmetric_factors

MOST_MODE_ENTRIES = 10**8
WORST_CONDITION = 1e10


class InfSup:
    """What :func:`inf_sup` returns.

    Attributes
    ----------
    beta
        The root of the least non-zero eigenvalue of B A⁻¹ Bᵀ against the pressure mass matrix;
        0 if there is none.
    kernel_dimension
        The number of pressures that no velocity feels, the constant included.
    """

    def __init__(
        self, spectrum: DenseSpectrum | SparseSpectrum, M: sparse.spmatrix, ones: sparse.spmatrix
    ) -> None:
        self.beta, self.kernel_dimension = float(np.sqrt(spectrum.least)), spectrum.nullity
        self._spectrum, self._mass, self._ones = spectrum, M, ones

    def __repr__(self) -> str:
        return f"InfSup(beta={self.beta:.6g}, kernel_dimension={self.kernel_dimension})"

    @cached_property
    def modes(self) -> np.ndarray:
        """The spurious pressures, ``(mode, dof)``, so ``pressure_basis.plot(modes[0])`` draws one.

        They are orthonormal in L², have zero mean on each piece of the domain, and are as
        concentrated as that allows. They are computed on first use.
        """
        M, ones = self._mass, self._ones
        count, size = self.kernel_dimension - ones.shape[0], M.shape[0]
        if count * size > MOST_MODE_ENTRIES:
            raise MemoryError(
                f"{count} modes of {size} DOFs each would take {8e-9 * count * size:.1f} GB. "
                "Look at the modes on a coarser mesh."
            )
        if count <= 0:
            return np.empty((0, size))
        kernel = _orthonormal(self._spectrum.kernel(), M)
        spurious = kernel @ linalg.svd(ones @ M @ kernel)[2][-count:].T
        # A pivoted QR turns the basis so that each mode has the highest peak that is left.
        roots = np.sqrt(M.diagonal())
        turned, order = linalg.qr(spurious.T * roots, mode="r", pivoting=True)
        return (turned * np.sign(turned.diagonal())[:, None])[:, np.argsort(order)] / roots


def _orthonormal(columns: np.ndarray, M: sparse.spmatrix) -> np.ndarray:
    for _ in range(2):
        lower = linalg.cholesky(columns.T @ (M @ columns), lower=True)
        columns = linalg.solve_triangular(lower, columns.T, lower=True).T
    return columns


def inf_sup(velocity_basis: skfem.CellBasis, pressure_basis: skfem.CellBasis) -> InfSup:
    """β = inf_q sup_v ∫ q div v / (|v|₁ ‖q‖), with no slip on the whole boundary.

    q is orthogonal to the kernel, so a stable pair needs both a ``beta`` that stays away from
    zero and a ``kernel_dimension`` of 1. For virtual elements |v|₁ includes the stabilisation.
    The bases may be this package's or scikit-fem's; their quadrature rules do not matter.
    """
    _check(velocity_basis, pressure_basis)
    velocity, pressure = _on_common_points(velocity_basis, pressure_basis)
    # A scikit-fem mesh may have points of no cell.
    free = np.setdiff1d(velocity.element_dofs, held_dofs(velocity))
    A = asm(vector_laplace, velocity)[free][:, free]
    B = asm(divergence, velocity, pressure)[:, free]
    M = asm(mass, pressure)
    _require_definite(A, "velocity's stiffness", "a continuous, stabilised velocity element")
    _require_definite(M, "pressure's mass", "a pressure element such as ElementPolyDG")
    one = symmetric_factors(M).solve(asm(unit_load, pressure))
    return InfSup(low_spectrum(A, B, M), M, constants(pressure, one))


def _check(velocity: skfem.CellBasis, pressure: skfem.CellBasis) -> None:
    for name, basis in {"velocity_basis": velocity, "pressure_basis": pressure}.items():
        if not isinstance(basis, skfem.CellBasis):
            raise TypeError(f"{name} must be a Basis(mesh, element), not {type(basis).__name__}.")
        if basis.nelems != basis.mesh.nelements:
            raise ValueError(f"{name} covers only some cells. Build it on mesh.restrict(cells).")
    several = (skfem.ElementVector, skfem.ElementComposite, skfem.ElementHdiv, skfem.ElementHcurl)
    if not isinstance(velocity.elem, skfem.ElementVector) or isinstance(pressure.elem, several):
        raise TypeError(
            "inf_sup takes the basis of an ElementVector or ElementVectorVEM, then a scalar one, "
            f"not {type(velocity.elem).__name__} and {type(pressure.elem).__name__}."
        )
    if not all(map(np.array_equal, _arrays(velocity.mesh), _arrays(pressure.mesh))):
        raise ValueError(
            "The two bases are on different meshes. Make the second with "
            "velocity_basis.with_element(pressure_element)."
        )


def _arrays(mesh: StudyMesh) -> tuple[np.ndarray, ...]:
    edges = getattr(mesh, "edges" if mesh.dim() == 3 else "facets")
    return mesh.p, edges, np.sort(facet_cells(mesh), axis=0)


def _on_common_points(
    velocity: skfem.CellBasis, pressure: skfem.CellBasis
) -> tuple[skfem.CellBasis, skfem.CellBasis]:
    """Both bases again, with one rule that is exact for all three matrices."""
    is_virtual = isinstance(velocity, VirtualBasis), isinstance(pressure, VirtualBasis)
    first, second = (pressure, velocity) if is_virtual == (False, True) else (velocity, pressure)
    order = 2 * max(velocity.elem.maxdeg, pressure.elem.maxdeg)
    mesh = first.mesh if isinstance(second, VirtualBasis) else second.mesh
    host = Basis(mesh, first.elem, first.mapping, intorder=order)
    guest = host.with_element(second.elem)
    return (guest, host) if is_virtual == (False, True) else (host, guest)


def _require_definite(matrix: sparse.spmatrix, name: str, remedy: str) -> None:
    """Inverse iteration finds the least eigenvalue once the diagonal is scaled to 1."""
    if not matrix.shape[0]:
        return
    roots = np.sqrt(np.abs(matrix.diagonal()))
    try:
        inverse = symmetric_factors(matrix).solve
        probe = np.random.default_rng(0).standard_normal(len(roots))
        for _ in range(2):
            probe = roots * inverse(roots * probe / np.abs(probe).max())
        is_definite = np.abs(probe).max() < WORST_CONDITION
    except RuntimeError:
        is_definite = False
    if not is_definite:
        raise ValueError(
            f"The {name} matrix is singular, or too nearly so to give β. Use {remedy}."
        )
