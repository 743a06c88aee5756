"""The virtual element method for scikit-fem: Stokes flow on any polygonal mesh, at any order."""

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
from .flow import ConvergenceError, Flow, solve_navier_stokes, solve_stokes, stokes_system
from .mesh import MeshError, MeshPoly
from .studies import inf_sup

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
    "asm",
    "generate",
    "inf_sup",
    "solve_navier_stokes",
    "solve_stokes",
    "stokes_system",
    "studies",
]
