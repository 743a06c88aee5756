"""scikit-fem's mapping of quadrilaterals, which alone fails on a mesh far from the origin."""

import numpy as np
import skfem


class QuadMapping(skfem.MappingIsoparametric):
    """Keeps the Jacobian's digits far from the origin, and inverts only to those there are."""

    def __init__(self, mesh: skfem.MeshQuad) -> None:
        super().__init__(mesh, mesh.elem(), mesh.bndelem)
        self.J = mesh.translated(-mesh.p[:, mesh.t[0, 0]]).mapping().J
        lengths = np.hypot(*np.diff(mesh.p[:, mesh.facets], axis=1))
        self._tolerance = 1e-12 + 1e-13 * np.abs(mesh.p).max() / lengths.min()

    def invF(self, x: np.ndarray, tind: np.ndarray | None = None) -> np.ndarray:
        return super().invF(x, tind, newton_tol=self._tolerance)
