"""The first Dirichlet eigenvalues of the unit square, which are π² (i² + j²)."""

import numpy as np
from skfem import condense, solve
from skfem.models import laplace, mass
from skfem.utils import solver_eigen_scipy_sym

from skfem_vem import Basis, ElementVEM, asm, generate

basis = Basis(generate.voronoi(400), ElementVEM(3))
system = condense(asm(laplace, basis), asm(mass, basis), D=basis.get_dofs())
values, modes = solve(*system, solver=solver_eigen_scipy_sym(k=10, sigma=0))

print("eigenvalues / pi^2:", np.round(values / np.pi**2, 5))
assert np.allclose(values / np.pi**2, [2, 5, 5, 8, 10, 10, 13, 13, 17, 17], rtol=1e-5)
