"""PyPolyDiM, a C++ virtual element library, on a MeshPoly, by the quickest calls known to us.

Reading an attribute of its objects copies the whole array behind it, so each is read once.
"""

from collections import defaultdict

import numpy as np
from pypolydim import gedim, polydim
from scipy import sparse
from scipy.sparse.linalg import spsolve

from skfem_vem.assembly.scatter import Block, Entries

TOOLS = polydim.pde_tools
SCALAR, STOKES = TOOLS.local_space_pcc_2_d, TOOLS.local_space_df_pcc_2_d
ASSEMBLER, NUMBERING = TOOLS.assembler_utilities.pcc_2_d, TOOLS.do_fs.DOFsManager
PROJECTIONS = polydim.vem.df_pcc.ProjectionTypes
TOLERANCES = 1e-12, 1e-14


class PeerMesh:
    """The mesh in the peer's own topology. Building it is not timed."""

    scalar, tolerances = SCALAR, TOLERANCES

    def __init__(self, mesh):
        self.source = mesh
        # The C++ objects only borrow their settings and storage, so these must stay alive.
        self._settings = settings = gedim.GeometryUtilitiesConfig()
        settings.tolerance1_d, settings.tolerance2_d = TOLERANCES
        self.utilities, builder = gedim.GeometryUtilities(settings), gedim.MeshUtilities()
        points = np.pad(mesh.p, [(0, 1), (0, 0)])
        found = builder.compute_mesh2_d_cell1_ds(points, [c.astype(np.int32) for c in mesh.cells])
        edges = np.array(found.cell1_ds)
        self._storage = gedim.MeshMatrices()
        self.mesh = gedim.MeshMatricesDAO(self._storage)
        builder.fill_mesh2_d(points, edges, found.cell2_ds, self.mesh)
        outer = set(map(tuple, mesh.facets[:, mesh.boundary_facets()].T.tolist()))
        for edge, ends in enumerate(np.sort(edges, axis=0).T.tolist()):
            if tuple(ends) in outer:
                self.mesh.cell1_d_set_marker(edge, 1)
        for vertex in mesh.boundary_nodes().tolist():
            self.mesh.cell0_d_set_marker(vertex, 1)

    def geometry(self, k):
        needs = SCALAR.mesh_geometric_data_configiguration(scalar_element(k))
        compute = TOOLS.mesh.pde_mesh_utilities.compute_mesh_2_d_geometry_data
        return compute(self.utilities, self.mesh, needs)

    def numbered(self, layout):
        connectivity = TOOLS.mesh.MeshMatricesDAO_mesh_connectivity_data(self.mesh)
        return NUMBERING().create_do_fs_2_d(layout, connectivity)

    def scalar_space(self, k):
        element = scalar_element(k)
        dofs = self.numbered(SCALAR.set_mesh_do_fs_info(element, self.mesh, conditions()))
        return self.geometry(k), element, dofs


def scalar_element(k):
    return SCALAR.create_reference_element(SCALAR.MethodTypes.vem_pcc, k)


def conditions():
    """By marker: nothing inside, Dirichlet on the boundary."""
    info = NUMBERING.MeshDOFsInfo.BoundaryInfo
    by_marker = dict(enumerate([info(info.BoundaryTypes.none), info(info.BoundaryTypes.strong)]))
    for marker, entry in by_marker.items():
        entry.marker = marker
    return by_marker


def cell_dofs(dofs, start=0, dim=2):
    """Each cell's global numbers; the Dirichlet DOFs come after all the free ones."""
    table, nfree = NUMBERING().compute_cells_do_fs_indices(dofs, dim), dofs.number_do_fs
    columns = (
        table.cells_do_fs_local_index,
        table.cells_do_fs_global_index,
        table.cells_strongs_local_index,
        table.cells_strongs_global_index,
    )
    numbers = []
    for free_at, free, fixed_at, fixed in zip(*columns, strict=True):
        own = np.array(free + [nfree + i for i in fixed], dtype=int)
        if fixed:
            own[free_at + fixed_at] = own.copy()
        numbers.append(own + start if start else own)
    return numbers


def summed(matrices, rows, columns, size):
    """By this package's own scatter, so that the peer is not charged for a slower one."""
    groups = defaultdict(list)
    for entry in zip(matrices, rows, columns, strict=True):
        groups[entry[0].shape].append(entry)
    stacks = (map(np.array, zip(*group, strict=True)) for group in groups.values())
    return Entries.of([Block(a, (i, j)) for a, i, j in stacks], (size, size)).tocsr()


def stiffness(peer, k):
    """Its quickest route: C++ projectors and stabilisation, and no quadrature.

    The stabilisation has this package's weight. Returns the matrix and the number of free DOFs.
    """
    (geometry, element, dofs), dim = peer.scalar_space(k), peer.source.dim()
    scalar, tolerances, matrices = peer.scalar, peer.tolerances, []
    for cell in range(peer.source.nelements):
        space = scalar.create_local_space(*tolerances, geometry, cell, element)
        data = space.vem_local_space_data
        slopes, stabilization = data.pi_nabla[1:], scalar.stabilization_matrix(element, space)
        if dim == 3:
            stabilization = data.measure ** (1 / 3) / (4 * data.diameter) * stabilization
        matrices.append(slopes.T @ data.gmatrix[1:, 1:] @ slopes + stabilization)
    numbers = cell_dofs(dofs, dim=dim)
    size = dofs.number_do_fs + dofs.number_strongs
    return summed(matrices, numbers, numbers, size), dofs.number_do_fs


def diffusion(peer, k, coefficient):
    """Its global C++ assembler, on the free DOFs; ``coefficient`` takes x, y and z."""
    geometry, element, dofs = peer.scalar_space(k)
    entries = ASSEMBLER.assemble_diffusion_operator(
        peer.utilities, peer.mesh, geometry, dofs, dofs, element, element, coefficient
    ).operator_dofs
    indices = np.array(entries.rows), np.array(entries.cols)
    return sparse.csr_matrix((np.array(entries.values), indices), (dofs.number_do_fs,) * 2)


def compliance(peer, k, matrix):
    """∫ u for the solution of matrix · u = 1, by which two matrices can be compared."""
    geometry, element, dofs = peer.scalar_space(k)
    load = ASSEMBLER.assemble_source_term(
        peer.utilities, peer.mesh, geometry, dofs, element, element, lambda x, y, z: 1.0
    )
    return load @ spsolve(matrix.tocsc(), load)


class PeerStokes:
    """Its divergence-free element, solved by ``spsolve`` with one pressure DOF pinned."""

    def __init__(self, peer, k, exact):
        self.exact, self.geometry = exact, peer.geometry(k)
        self.element = STOKES.create_reference_element(STOKES.MethodTypes.vem_df_pcc_full, k)
        layouts = STOKES.set_mesh_do_fs_info(self.element, peer.mesh, [conditions(), conditions()])
        fields, is_free = [], np.zeros(0, dtype=bool)
        for dofs in map(peer.numbered, layouts):
            fields.append(cell_dofs(dofs, len(is_free)))
            is_free = np.append(
                is_free, np.repeat([True, False], [dofs.number_do_fs, dofs.number_strongs])
            )
        self.velocity_dofs = [np.concatenate(own) for own in zip(*fields[:3], strict=True)]
        self.x, load = np.zeros((2, len(is_free)))

        viscous, coupling = [], []
        for cell, (space, points, weights) in enumerate(self.cells()):
            local = self.element, space
            slopes = self.slopes(space, PROJECTIONS.pi_nabla)
            stabilization = STOKES.velocity_stabilization_matrix(*local, PROJECTIONS.pi_nabla)
            viscous.append(slopes.T * np.tile(weights, 4) @ slopes + stabilization)
            tests = STOKES.pressure_basis_functions_values(*local).T * weights
            coupling.append(-tests @ STOKES.velocity_basis_functions_divergence_values(*local))
            values = np.concatenate(
                STOKES.velocity_basis_functions_values(*local, PROJECTIONS.pi0k)
            )
            load[self.velocity_dofs[cell]] += (exact.body_force(points) * weights).ravel() @ values
            if not is_free[fields[0][cell]].all():
                corners = peer.source.p[:, peer.source.cells[cell]]
                inner = (
                    STOKES.velocity_edge_dofs_coordinates(*local, e)[:2]
                    for e in range(corners.shape[1])
                )
                self.x[[fields[0][cell], fields[1][cell]]] = exact.velocity(
                    np.hstack([corners, *inner])
                )

        B = summed(coupling, fields[3], self.velocity_dofs, len(load))
        K = summed(viscous, self.velocity_dofs, self.velocity_dofs, len(load)) + B + B.T
        self.x[is_free] = 0
        is_free[fields[3][0][0]] = False
        self.x[is_free] = spsolve(K[is_free][:, is_free].tocsc(), (load - K @ self.x)[is_free])

    def cells(self):
        for cell in range(len(self.velocity_dofs)):
            space = STOKES.create_local_space(*TOLERANCES, self.geometry, cell, self.element)
            rule = STOKES.internal_quadrature(self.element, space)
            yield space, rule.points[:2], rule.weights

    def slopes(self, space, projection):
        return np.concatenate(
            STOKES.velocity_basis_functions_derivative_values(self.element, space, projection)
        )

    def h1_error(self):
        """Relative, like ``Flow.errors``."""
        squares = np.zeros(2)
        for dofs, (space, points, weights) in zip(self.velocity_dofs, self.cells(), strict=True):
            true = self.exact.velocity_grad(points).ravel()
            error = self.slopes(space, PROJECTIONS.pi0km1_der) @ self.x[dofs] - true
            squares += np.array([error, true]) ** 2 @ np.tile(weights, 4)
        return np.sqrt(squares[0] / squares[1])
