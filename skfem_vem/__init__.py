"""The virtual element method for scikit-fem: Stokes flow on polygons and polyhedra."""

from . import generate, studies
from .advice import AccuracyWarning
from .assembly import (
    Basis,
    ElementPolyDG,
    ElementVectorVEM,
    ElementVEM,
    FacetBasis,
    InteriorFacetBasis,
    asm,
)
from .flow import (
    ConvergenceError,
    Flow,
    Series,
    permeability,
    solve_navier_stokes,
    solve_stokes,
    solve_unsteady,
    stokes_system,
)
from .mesh import MeshError, MeshPoly, MeshPoly3D
from .studies import inf_sup

__version__ = "0.2.0"

__all__ = [
    "AccuracyWarning",
    "Basis",
    "ConvergenceError",
    "ElementPolyDG",
    "ElementVEM",
    "ElementVectorVEM",
    "FacetBasis",
    "Flow",
    "InteriorFacetBasis",
    "MeshError",
    "MeshPoly",
    "MeshPoly3D",
    "Series",
    "asm",
    "generate",
    "inf_sup",
    "permeability",
    "solve_navier_stokes",
    "solve_stokes",
    "solve_unsteady",
    "stokes_system",
    "studies",
]
