"""The whole Stokes solve of the paper's problem at k = 2, beside PyPolyDiM and Taylor–Hood."""

from functools import partial

import numpy as np
import polydim_peer as peer
import skfem
from measure import compared, print_machine, print_table, voronoi
from skfem.helpers import dot
from skfem.models import laplace, mass
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace

from skfem_vem import Basis, ElementVEM, asm, solve_stokes
from skfem_vem.flow.equations.ordering import dissection
from skfem_vem.solvers.cholesky import Cholesky
from skfem_vem.solvers.corrections import TARGET, lu
from skfem_vem.solvers.krylov import minimal_residual
from skfem_vem.studies import PAPER

TARGET_ERROR = 2.5e-4
# About the coarsest meshes that reach it.
VORONOI_CELLS, TAYLOR_HOOD_DIVISIONS = 14_200, 125


def ours(mesh):
    return solve_stokes(mesh, 2, body_force=PAPER.body_force, dirichlet=PAPER.velocity)


def against_peer():
    rows = []
    for ncells in 4_000, 16_000:
        other = peer.PeerMesh(voronoi(ncells))
        (seconds, flow), (theirs, their_flow) = compared(
            (ours, partial(voronoi, ncells)),
            (partial(peer.PeerStokes, k=2, exact=PAPER), lambda other=other: other),
        )
        error, their_error = flow.errors(PAPER).velocity_h1, their_flow.h1_error()
        assert error < 1.5 * their_error, "the peer is doing more accurate work"
        times = f"{seconds:.2f}", f"{theirs:.1f}", f"{theirs / seconds:.0f}"
        rows.append([ncells, *times, f"{error:.2e}", f"{their_error:.2e}"])
    header = ["Cells", "skfem-vem, s", "PyPolyDiM", "Ratio", "H¹ error", "PyPolyDiM's"]
    print_table("Against PyPolyDiM with spsolve", header, rows)


def taylor_hood(mesh):
    """The velocity basis, B, the load, and the boundary data."""
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
    B = -divergence.assemble(basis, basis.with_element(skfem.ElementTriP1()))
    force = PAPER.body_force(basis.global_coordinates())
    load = skfem.LinearForm(lambda v, w: dot(w.force, v)).assemble(basis, force=force)
    u, fixed = basis.zeros(), basis.get_dofs().flatten()
    u[fixed] = PAPER.velocity(basis.doflocs[:, fixed[::2]]).T.ravel()
    return basis, B, load, u


def with_default_solver(mesh):
    basis, B, load, u = taylor_hood(mesh)
    K = skfem.bmat([[vector_laplace.assemble(basis), B.T], [B, None]], "csr")
    zeros, fixed = np.zeros(B.shape[0]), np.append(basis.get_dofs(), basis.N)
    x = skfem.solve(*skfem.condense(K, np.append(load, zeros), x=np.append(u, zeros), D=fixed))
    return basis, x[: basis.N]


def with_our_solver(mesh):
    """The same ordering, scalar factorisation, pressure iteration and tolerance as ours."""
    basis, B, load, u = taylor_hood(mesh)
    scalar = basis.with_element(skfem.ElementTriP2())
    A, M = laplace.assemble(scalar), mass.assemble(basis.with_element(skfem.ElementTriP1()))
    # P2 has the vertex and facet DOFs of ElementVEM(2), and P1 its vertex DOFs.
    tree, free = (
        dissection(Basis(mesh, ElementVEM(2))),
        scalar.complement_dofs(scalar.get_dofs()),
    )
    velocity_inverse = Cholesky(A[free][:, free], tree.at(free), np.float32)
    mass_inverse = Cholesky(M, tree.at(np.arange(mesh.nvertices)), np.float32)

    def response(force):
        velocity = np.zeros((scalar.N, 2))
        velocity[free] = velocity_inverse(force.reshape(-1, 2)[free])
        return velocity.ravel()

    p = np.zeros(mesh.nvertices)
    for _ in range(2):
        moved = response(load - (A @ u.reshape(-1, 2)).ravel() - B.T @ p)
        u += moved
        defect = B @ u - np.mean(B @ u)
        sizes = [np.linalg.norm(abs(B) @ abs(v)) for v in (u, moved)]
        target = max(TARGET / 4 * sizes[0], 1e-8 * sizes[1])
        step = mass_inverse(
            minimal_residual(lambda x: B @ response(B.T @ mass_inverse(x)), defect, target, 100)[0]
        )
        u, p = u - response(B.T @ step), p + step
    return basis, u


def against_taylor_hood():
    def triangles():
        mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, TAYLOR_HOOD_DIVISIONS + 1)] * 2)
        assert mesh.f2t.size  # builds the topology, which a MeshPoly also brings along
        return mesh

    @skfem.Functional
    def squared_error(w):
        return ((w.u.grad - PAPER.velocity_grad(w.x)) ** 2).sum(axis=(0, 1))

    (unit, flow), *others = compared(
        (ours, partial(voronoi, VORONOI_CELLS)),
        (with_default_solver, triangles),
        (with_our_solver, triangles),
    )
    results = {
        "skfem-vem, k = 2": (unit, flow.errors(PAPER).velocity_h1, len(flow.u) + len(flow.p))
    }
    names = "its default solve", "this package's solver"
    for name, (seconds, (basis, u)) in zip(names, others, strict=True):
        fine = skfem.Basis(basis.mesh, basis.elem, intorder=8)
        error = np.sqrt(squared_error.assemble(fine, u=u)) / (2 * np.pi)
        results[f"Taylor–Hood, {name}"] = seconds, error, basis.N + basis.mesh.nvertices
    rows = []
    for name, (seconds, error, unknowns) in results.items():
        assert 0.9 * TARGET_ERROR < error <= TARGET_ERROR, (name, error)
        rows.append([name, unknowns, f"{error:.2e}", f"{seconds:.2f}", f"{seconds / unit:.1f}"])
    print_table("To the same error", ["Method", "Unknowns", "H¹ error", "Seconds", "Ratio"], rows)


def against_superlu():
    """The package's Cholesky factorisation beside SciPy's LU, in the same ordering."""
    basis, rows = Basis(voronoi(64_000), ElementVEM(2)), []
    tree, free = dissection(basis), basis.complement_dofs(basis.get_dofs())
    free = free[tree.at(free).order()]
    matrix, rhs = asm(laplace, basis)[free][:, free], np.ones((len(free), 2))
    ways = {"Cholesky": partial(Cholesky, tree=tree.at(free)), "SuperLU": partial(lu, pivoting=0)}
    factors = compared(*((factorise, matrix.copy) for factorise in ways.values()))
    solves = compared(*((inverse, rhs.copy) for _, inverse in factors))
    for name, (seconds, _), (solving, x) in zip(ways, factors, solves, strict=True):
        assert np.abs(matrix @ x - rhs).max() < 1e-8
        rows.append([name, f"{seconds:.2f}", f"{solving:.3f}"])
    print_table(f"{len(free)} unknowns", ["Method", "Factorise, s", "Solve for two, s"], rows)


if __name__ == "__main__":
    print_machine("scikit-fem", "pypolydim")
    against_taylor_hood()
    against_peer()
    against_superlu()
