"""Virtual elements in scikit-fem's Element, Basis and Form protocols."""

from . import skfem_visuals
from .cell_basis import Basis
from .facet_basis import FacetBasis, InteriorFacetBasis
from .forms.asm import asm
from .spaces.elements import ElementPolyDG, ElementVectorVEM, ElementVEM

__all__ = [
    "Basis",
    "ElementPolyDG",
    "ElementVEM",
    "ElementVectorVEM",
    "FacetBasis",
    "InteriorFacetBasis",
    "asm",
]

skfem_visuals.register()
