"""The scalar stiffness matrix, beside PyPolyDiM and scikit-fem's quadratic triangles."""

from functools import partial

import numpy as np
import polydim_peer as peer
import skfem
from measure import compared, peak_memory, print_machine, print_table, voronoi
from skfem.helpers import dot, grad
from skfem.models import laplace, unit_load

from skfem_vem import Basis, ElementVEM, MeshPoly, asm, generate

NCELLS = 16_000


@skfem.BilinearForm
def diffusion(u, v, w):
    return (1 + w.x[0] * w.x[1]) * dot(grad(u), grad(v))


def assembled(form, mesh, k):
    basis = Basis(mesh, ElementVEM(k))
    return basis, asm(form, basis)


def compliance(basis, matrix):
    load = asm(unit_load, basis)
    return load @ skfem.solve(*skfem.condense(matrix, load, D=basis.get_dofs()))


def against_peer(title, form, peer_matrix):
    other, rows = peer.PeerMesh(voronoi(NCELLS)), []
    for k in 1, 2, 3:
        (ours, result), (theirs, (matrix, nfree)) = compared(
            (partial(assembled, form, k=k), partial(voronoi, NCELLS)),
            (partial(peer_matrix, k=k), lambda: other),
        )
        their_compliance = peer.compliance(other, k, matrix[:nfree, :nfree])
        difference = abs(compliance(*result) / their_compliance - 1)
        assert difference < 1e-4, "the two matrices do not solve the same problem"
        times = [f"{1e6 * seconds / NCELLS:.1f}" for seconds in (ours, theirs)]
        rows.append([k, *times, f"{theirs / ours:.1f}", f"{difference:.0e}"])
    print_table(
        title, ["k", "skfem-vem, µs per cell", "PyPolyDiM", "Ratio", "Difference in ∫u"], rows
    )


def peer_diffusion(mesh, k):
    matrix = peer.diffusion(mesh, k, lambda x, y, z: 1 + x * y)
    return matrix, matrix.shape[0]


def against_lagrange():
    def triangles():
        mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 1, 155)] * 2)
        assert mesh.nfacets  # builds the topology, which a MeshPoly also brings along
        return mesh

    (ours, (_, virtual)), (theirs, finite) = compared(
        (partial(assembled, laplace, k=2), partial(voronoi, NCELLS)),
        (lambda mesh: laplace.assemble(skfem.Basis(mesh, skfem.ElementTriP2())), triangles),
    )
    ours, theirs = 1e6 * ours / virtual.shape[0], 1e6 * theirs / finite.shape[0]
    header = ["ElementVEM(2), µs per unknown", "ElementTriP2", "Ratio"]
    print_table(
        "Cost per unknown", header, [[f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}"]]
    )


def one_giant_cell():
    def squares():
        return generate.squares(198).restrict(lambda x: x[0] < 101 / 198)

    def with_giant():
        mesh = squares()
        left = np.flatnonzero(mesh.p[0] == 0)
        giant = [*left[np.argsort(mesh.p[1, left])], mesh.nvertices]
        return MeshPoly(np.hstack([mesh.p, [[-1], [0.5]]]), [*mesh.cells, giant])

    rows = []
    for name, form in ("laplace", laplace), ("variable coefficient", diffusion):
        work, meshes = partial(assembled, form, k=1), [squares, with_giant]
        times = [seconds for seconds, _ in compared(*((work, make) for make in meshes))]
        peaks = [peak_memory(work, make()) for make in meshes]
        rows.append([name, f"{times[1] / times[0]:.2f}", f"{peaks[1] / peaks[0]:.2f}"])
    print_table(
        "One 200-gon among 20,000 squares, over the squares alone", ["Form", "Time", "Memory"], rows
    )


if __name__ == "__main__":
    print_machine("scikit-fem", "pypolydim")
    against_peer("Stock laplace", laplace, peer.stiffness)
    against_peer("A variable coefficient", diffusion, peer_diffusion)
    against_lagrange()
    one_giant_cell()
