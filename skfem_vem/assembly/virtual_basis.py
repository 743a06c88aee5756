"""What the bases on cells and on facets share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any, ClassVar, NoReturn, cast

import numpy as np
import skfem
from numpy.typing import ArrayLike, DTypeLike
from skfem.assembly.basis import AbstractBasis

from ..mesh import AnyMesh, MeshPoly, MeshPoly3D
from . import padding
from .spaces import interpolation
from .spaces.batches import Batch, cell_batches
from .spaces.components import field_shapes, is_polygonal
from .spaces.dofs import PolygonDofs
from .spaces.elements import in_dimension
from .spaces.form_arguments import Field, empty_fields, packed
from .spaces.incidence import PolyMesh, count_entities, keys_of
from .spaces.sampling import Function
from .spaces.tables import Tables

OTHER_BASIS = (
    "Pass a field of another basis to asm as a function of x: wind=flow.velocity, or "
    "f=other.interpolator(y). For form.assemble, call that on basis.global_coordinates()."
)


class NoMapping:
    """``basis.mapping``: it can be handed to another basis, but not used."""

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"Polygons have no reference cell, so there is no mapping.{name}. Use "
            "basis.global_coordinates(), basis.dx or mesh.areas."
        )


class VirtualBasis(AbstractBasis, ABC):
    """A basis over ``nelems`` rows, which are cells or facets. Everything costly is lazy."""

    mapping = NoMapping()
    dofs: PolygonDofs
    _finite: ClassVar[type]
    _vectors: ClassVar[tuple[str, ...]] = ("x",)  # the default parameters besides h
    _cells: np.ndarray  # the cell of each row

    def __new__(cls, mesh: object = None, elem: object = None, *args: Any, **kwargs: Any) -> Any:
        if isinstance(mesh, skfem.Mesh) and not is_polygonal(elem):
            return cls._finite(mesh, elem, *args, **kwargs)
        return super().__new__(cls)

    @classmethod
    def _virtual(cls, *args: Any, **kwargs: Any) -> Any:
        """Construct without handing over to scikit-fem, whose points would differ."""
        basis = super().__new__(cls)
        basis.__init__(*args, **kwargs)
        return basis

    def _set_up(
        self,
        mesh: AnyMesh | MeshPoly3D,
        elem: skfem.Element,
        mapping: object,
        dofs: skfem.Dofs | None,
    ) -> None:
        if not (mapping is None or isinstance(mapping, NoMapping)):
            raise ValueError(
                "Virtual elements work on the physical cells and take no mapping. Leave it out, "
                "and move the mesh with mesh.morphed if it should be curved."
            )
        self.mesh, self._poly = mesh, as_poly_mesh(mesh)
        self.elem = in_dimension(elem, self._poly.dim())
        self.dofs = PolygonDofs(self._poly, self.elem)
        self._degree = max(part.degree for part in self.dofs.components)
        if dofs is not None and dofs.N != self.N:
            raise ValueError("dofs belongs to another mesh or element. Leave it out.")

    @abstractmethod
    def _tables(self, batch: Batch) -> Tables: ...

    @abstractmethod
    def _count_points(self) -> np.ndarray:
        """The number of quadrature points in each row."""

    @property
    def _keys(self) -> np.ndarray:
        """Rows with the same key may share a batch."""
        return keys_of(count_entities(self._poly, self._cells))

    @cached_property
    def _batches(self) -> list[Batch]:
        return cell_batches(self._poly, self._cells, self._degree, self._keys, self._count_points())

    @cached_property
    def _mesh_batches(self) -> list[Batch]:
        """Batches over all cells, whatever the rows are."""
        if self.tind is None:
            return self._batches
        return cell_batches(self._poly, np.arange(self._poly.nelements), self._degree)

    def _all_tables(self) -> Iterator[Tables]:
        return map(self._tables, self._batches)

    def _padded_shape(self, narrays: int) -> tuple[int, int]:
        nbytes = 8.0 * narrays * self.nelems * len(self.W)
        padding.require_memory(nbytes, self._poly.cells.sizes.max())
        return self.nelems, len(self.W)

    @cached_property
    def Nbfun(self) -> int:
        """The number of DOFs on the largest cell."""
        # Forms read this before they allocate, which makes it the last chance to refuse.
        padding.check_cost(self.dofs, count_entities(self._poly, self._cells), self._count_points())
        return self.dofs.nslots

    @cached_property
    def basis(self) -> list[tuple[Field, ...]]:
        """The padded basis functions."""
        shape = self._padded_shape(self.Nbfun)
        return padding.padded_functions(self.dofs, self._all_tables(), shape)

    @cached_property
    def dx(self) -> np.ndarray:
        """Quadrature weights ``(row, point)``, zero in the padding."""
        weights = np.zeros(self._padded_shape(4))
        for tables in self._all_tables():
            weights[tables.batch.rows, : tables.dx.shape[1]] = tables.dx
        return weights

    @cached_property
    def _geometry(self) -> dict[str, skfem.DiscreteField]:
        points = self._padded_shape(4)
        arrays = {name: np.empty((self._poly.dim(), *points)) for name in self._vectors}
        arrays["h"] = np.empty(points)
        for tables in self._all_tables():
            for name, values in tables.geometry().items():
                padding.place(arrays[name], tables.batch.rows, values)
        return {name: Field(values) for name, values in arrays.items()}

    def default_parameters(self) -> dict[str, skfem.DiscreteField]:
        return dict(self._geometry)

    def global_coordinates(self) -> skfem.DiscreteField:
        return self._geometry["x"]

    def mesh_parameters(self) -> skfem.DiscreteField:
        return self._geometry["h"]

    def _checked_vector(self, vector: ArrayLike) -> np.ndarray:
        vector = np.asarray(vector)
        if vector.shape != (self.N,):
            raise ValueError(
                f"Expected a vector of this basis's {self.N} DOFs, not shape {vector.shape}. "
                f"{OTHER_BASIS} The parts of a mixed solution come from basis.split."
            )
        return vector

    def interpolate(self, w: np.ndarray) -> Field | tuple[Field, ...]:
        """A DOF vector as the padded field, or tuple of fields, that a form sees."""
        vector, parts = self._checked_vector(w), self.dofs.components
        points = self._padded_shape((1 + self._poly.dim()) * len(parts))
        fields = empty_fields(parts, points, np.result_type(vector, float))
        for tables in self._all_tables():
            for field, local in zip(fields, tables.interpolate(self.dofs, vector), strict=True):
                padding.place(np.asarray(field), tables.batch.rows, np.asarray(local))
                padding.place(field.grad, tables.batch.rows, local.grad)
        return packed(fields)

    @cached_property
    def doflocs(self) -> np.ndarray:
        """``(axis, dof)``. A moment is placed in the middle of its edge, face or cell."""
        return interpolation.locations(self.dofs)

    def dof_values(self, f: Function) -> np.ndarray:
        """The DOFs of a function or constant: its point values and moments, the interpolant."""
        return interpolation.dof_values(self.dofs, self._mesh_batches, f)

    def ones(self, dtype: DTypeLike | None = None) -> np.ndarray:
        """The DOFs of the constant 1. Its higher moments are not 1."""
        ones = [np.ones(shape) for shape in field_shapes(self.dofs.components)]
        return self.dof_values(packed(ones)).round(15).astype(dtype)

    def split_indices(self) -> list[np.ndarray]:
        if isinstance(self.elem, skfem.ElementComposite | skfem.ElementVector):
            return [np.unique(dofs) for dofs in super().split_indices()]  # joined DOFs come twice
        return [np.arange(self.N)]

    def split_bases(self) -> list[AbstractBasis]:
        if isinstance(self.elem, skfem.ElementComposite):
            return [self.with_element(member) for member in self.elem.elems]
        if isinstance(self.elem, skfem.ElementVector):
            return [self.with_element(self.elem.elem)] * self.elem.dim
        return [self]

    def draw(self, visuals: str = "matplotlib", **kwargs: Any) -> Any:
        """Draw the mesh."""
        return self.mesh.draw(visuals, **kwargs)

    def __repr__(self) -> str:
        return (
            f"<skfem_vem {type(self).__name__}({type(self.mesh).__name__}, "
            f"{type(self.elem).__name__}) object>\n"
            f"  Number of elements: {self.nelems}\n  Number of DOFs: {self.N}"
        )


def batches_of(basis: VirtualBasis) -> list[Batch]:
    """The basis's rows in batches, with the projectors that it has computed."""
    return basis._batches


def as_poly_mesh(mesh: AnyMesh | MeshPoly3D) -> PolyMesh:
    """One of this package's meshes as it is, and one of scikit-fem's with its numbering kept."""
    if isinstance(mesh, MeshPoly | MeshPoly3D):
        return mesh
    if isinstance(mesh, skfem.Mesh3D):
        solid = MeshPoly3D.from_mesh(mesh)
        if solid.nfacets != mesh.nfacets:
            raise ValueError(
                f"This {type(mesh).__name__} has warped faces. Splitting them changes the facets' "
                "numbers, so convert it with MeshPoly3D.from_mesh, and select facets on that."
            )
        return solid
    if isinstance(mesh, skfem.Mesh):
        return MeshPoly.from_mesh(mesh)
    raise TypeError(
        f"Expected a MeshPoly, MeshTri or MeshQuad, or in 3-D a MeshPoly3D, MeshTet or MeshHex, "
        f"not {type(mesh).__name__}. MeshPoly.load reads a file."
    )


def as_polygonal(
    mesh: AnyMesh | MeshPoly3D,
    what: str,
    advice: str = "In 3-D, basis.interpolator gives values.",
) -> MeshPoly:
    """:func:`as_poly_mesh` for a task, named by ``what``, that needs a plane mesh."""
    if isinstance(mesh, MeshPoly3D | skfem.Mesh3D):
        raise NotImplementedError(
            f"{what} is for 2-D meshes only, not for a {type(mesh).__name__}. {advice}"
        )
    return cast(MeshPoly, as_poly_mesh(mesh))
