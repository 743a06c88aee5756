"""Newton's method for a minimal surface: Scherk's, from its values on the boundary."""

import numpy as np
from skfem import BilinearForm, Functional, LinearForm, condense, solve
from skfem.helpers import dot, grad
from skfem.models import laplace

from skfem_vem import Basis, ElementVEM, asm, generate


def scherk(x):
    return np.log(np.cos(x[1]) / np.cos(x[0]))


@LinearForm
def residual(v, w):
    slope = grad(w.u)
    return dot(slope, grad(v)) / np.sqrt(1 + dot(slope, slope))


@BilinearForm
def jacobian(du, v, w):
    slope = grad(w.u)
    area = np.sqrt(1 + dot(slope, slope))
    return dot(grad(du), grad(v)) / area - dot(slope, grad(du)) * dot(slope, grad(v)) / area**3


def error_on(mesh):
    basis = Basis(mesh, ElementVEM(2))
    fixed = basis.get_dofs()
    u = solve(*condense(asm(laplace, basis), x=basis.dof_values(scherk), D=fixed))
    steps = []
    for _ in range(5):
        step = solve(*condense(asm(jacobian, basis, u=u), -asm(residual, basis, u=u), D=fixed))
        u += step
        steps.append(np.abs(step).max())
    assert steps[-1] < 1e-12
    error = np.sqrt(asm(Functional(lambda w: (w.u - scherk(w.x)) ** 2), basis, u=u))
    print(f"{basis.N} DOFs: L2 error {error:.1e} after steps of", *(f"{s:.0e}" for s in steps))
    return error


assert np.log2(error_on(generate.concave(12)) / error_on(generate.concave(24))) > 2.9
