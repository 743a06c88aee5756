"""PyPolyDiM on convex polyhedra, for `polydim_peer.stiffness`."""

import numpy as np
from polydim_peer import NUMBERING, TOOLS, cell_dofs, conditions
from pypolydim import gedim
from scipy.sparse.linalg import cg

SCALAR = TOOLS.local_space_pcc_3_d
TOLERANCES = 1e-12, 1e-14, 1e-15


class PeerSolid:
    """The mesh in the peer's own topology. Building it is not timed."""

    scalar, tolerances = SCALAR, TOLERANCES

    def __init__(self, mesh):
        self.source = mesh
        # The C++ objects only borrow their settings and storage, so these must stay alive.
        self._settings = settings = gedim.GeometryUtilitiesConfig()
        settings.tolerance1_d, settings.tolerance2_d, settings.tolerance3_d = TOLERANCES
        self.utilities, self._storage = gedim.GeometryUtilities(settings), gedim.MeshMatrices()
        self.mesh = gedim.MeshMatricesDAO(self._storage)
        edges = np.split(mesh._facet_edges, mesh.facets.offsets[1:-1])
        faces = [np.array(rows, np.int32) for rows in zip(mesh.facets, edges, strict=True)]
        cells = []
        for vertices, own in zip(mesh.cells, mesh._cell_facets, strict=True):
            cells.append(cell := gedim.MeshUtilities.Mesh3DPolyhedron())
            cell.vertices_index, cell.faces_index = vertices.tolist(), own.tolist()
            cell.edges_index = np.unique(np.concatenate([edges[face] for face in own])).tolist()
        builder = gedim.MeshUtilities()
        builder.fill_mesh3_d(mesh.p, mesh.edges.astype(np.int32), faces, cells, self.mesh)
        for mark, entities in [
            (self.mesh.cell0_d_set_marker, mesh.boundary_nodes()),
            (self.mesh.cell1_d_set_marker, mesh.boundary_edges()),
            (self.mesh.cell2_d_set_marker, mesh.boundary_facets()),
        ]:
            for entity in entities.tolist():
                mark(entity, 1)

    def scalar_space(self, k):
        geometry = TOOLS.mesh.pde_mesh_utilities.compute_mesh_3_d_geometry_data(
            self.utilities, self.mesh
        )
        element = SCALAR.create_reference_element(SCALAR.MethodTypes.vem_pcc, k)
        layout = SCALAR.set_mesh_do_fs_info(element, self.mesh, conditions())
        connectivity = TOOLS.mesh.MeshMatricesDAO_mesh_connectivity_data(self.mesh)
        return geometry, element, NUMBERING().create_do_fs_3_d(layout, connectivity)


def compliance(peer, k, matrix):
    """∫ u for the solution of matrix · u = 1, by which two matrices can be compared."""
    geometry, element, dofs = peer.scalar_space(k)
    load = np.zeros(dofs.number_do_fs + dofs.number_strongs)
    for cell, numbers in enumerate(cell_dofs(dofs, dim=3)):
        data = SCALAR.create_local_space(*TOLERANCES, geometry, cell, element).vem_local_space_data
        load[numbers] += data.hmatrix[0] @ data.pi0k
    load = load[: dofs.number_do_fs]
    return load @ cg(matrix, load)[0]
