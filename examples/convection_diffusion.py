"""−div(κ∇u) + b·∇u = f with variable κ and b. The form says nothing of stabilisation."""

import numpy as np
from skfem import BilinearForm, Functional, LinearForm, condense, solve
from skfem.helpers import dot, grad

from skfem_vem import Basis, ElementVEM, asm, generate


def exact(x):
    return np.sin(np.pi * x[0]) * np.exp(x[1])


@BilinearForm
def transport(u, v, w):
    x, y = w.x
    return (1 + y) * dot(grad(u), grad(v)) + dot(np.array([y, -x]), grad(u)) * v


@LinearForm
def source(v, w):
    x, y = w.x
    ux, u = np.pi * np.cos(np.pi * x) * np.exp(y), exact(w.x)
    return ((1 + y) * (np.pi**2 - 1) * u - u + y * ux - x * u) * v


@Functional
def squared_error(w):
    return (w.u - exact(w.x)) ** 2


errors = []
for n in 8, 16, 32:
    basis = Basis(generate.concave(n), ElementVEM(2))
    system = asm(transport, basis), asm(source, basis)
    u = solve(*condense(*system, x=basis.dof_values(exact), D=basis.get_dofs()))
    errors.append(np.sqrt(asm(squared_error, basis, u=u)))
    print(f"{basis.N:6d} DOFs: L2 error {errors[-1]:.2e}")
assert np.log2(errors[-2] / errors[-1]) > 2.9
