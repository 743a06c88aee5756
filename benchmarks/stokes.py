"""The whole Stokes solve of the paper's problem at k = 2, beside PyPolyDiM and Taylor–Hood."""

import numpy as np
import polydim_peer as peer
import skfem
from measure import print_machine, print_table, timed, voronoi
from skfem.helpers import dot
from skfem.models import laplace, mass
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace

from skfem_vem import Basis, ElementVEM, solve_stokes
from skfem_vem.flow.krylov import minimal_residual
from skfem_vem.flow.ordering import dissection
from skfem_vem.flow.routes import TARGET, factorized
from skfem_vem.studies import PAPER

TARGET_ERROR = 2.5e-4
# About the coarsest meshes that reach it.
VORONOI_CELLS, TAYLOR_HOOD_DIVISIONS = 14_500, 125


def ours(ncells):
    def solve(mesh):
        return solve_stokes(mesh, 2, body_force=PAPER.body_force, dirichlet=PAPER.velocity)

    seconds, flow = timed(solve, lambda: voronoi(ncells))
    return seconds, flow.errors(PAPER).velocity_h1, len(flow.u) + len(flow.p)


def against_peer():
    rows = []
    for ncells in 4_000, 16_000:
        seconds, error, _ = ours(ncells)
        other = peer.PeerMesh(voronoi(ncells))
        theirs, flow = timed(
            lambda mesh: peer.PeerStokes(mesh, 2, PAPER), lambda other=other: other
        )
        their_error = flow.h1_error()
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
        dissection(Basis(mesh, ElementVEM(2)).dofs),
        scalar.complement_dofs(scalar.get_dofs()),
    )
    velocity_inverse = factorized(A[free][:, free], tree.at(free))
    mass_inverse = factorized(M, tree.at(np.arange(mesh.nvertices)))

    def response(force):
        velocity = np.zeros((scalar.N, 2))
        velocity[free] = velocity_inverse(force.reshape(-1, 2)[free])
        return velocity.ravel()

    u += response(load - (A @ u.reshape(-1, 2)).ravel())
    defect, target = B @ u, TARGET / 4 * np.linalg.norm(abs(B) @ abs(u))
    weighted = minimal_residual(
        lambda x: B @ response(B.T @ mass_inverse(x)), defect - defect.mean(), target, 100
    )
    return basis, u - response(B.T @ mass_inverse(weighted))


def against_taylor_hood():
    def triangles():
        mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, TAYLOR_HOOD_DIVISIONS + 1)] * 2)
        assert mesh.f2t.size  # builds the topology, which a MeshPoly also brings along
        return mesh

    @skfem.Functional
    def squared_error(w):
        return ((w.u.grad - PAPER.velocity_grad(w.x)) ** 2).sum(axis=(0, 1))

    results = {"skfem-vem, k = 2": ours(VORONOI_CELLS)}
    for name, solve in (
        ("its default solve", with_default_solver),
        ("this package's solver", with_our_solver),
    ):
        seconds, (basis, u) = timed(solve, triangles)
        fine = skfem.Basis(basis.mesh, basis.elem, intorder=8)
        error = np.sqrt(squared_error.assemble(fine, u=u)) / (2 * np.pi)
        results[f"Taylor–Hood, {name}"] = seconds, error, basis.N + basis.mesh.nvertices
    rows, unit = [], results["skfem-vem, k = 2"][0]
    for name, (seconds, error, unknowns) in results.items():
        assert 0.9 * TARGET_ERROR < error <= TARGET_ERROR, (name, error)
        rows.append([name, unknowns, f"{error:.2e}", f"{seconds:.2f}", f"{seconds / unit:.1f}"])
    print_table("To the same error", ["Method", "Unknowns", "H¹ error", "Seconds", "Ratio"], rows)


if __name__ == "__main__":
    print_machine("scikit-fem", "pypolydim")
    against_taylor_hood()
    against_peer()
