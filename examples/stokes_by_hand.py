"""Stokes flow from scikit-fem's stock forms, `bmat` and `condense`, beside `solve_stokes`."""

import numpy as np
from skfem import LinearForm, bmat, condense, solve
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, generate, solve_stokes

mesh = generate.voronoi(100)
velocity = Basis(mesh, ElementVectorVEM(2))
pressure = velocity.with_element(ElementPolyDG(1))

A = vector_laplace.assemble(velocity)
B = -divergence.assemble(velocity, pressure)
f = LinearForm(lambda v, w: w.x[0] * v[1]).assemble(velocity)

# No slip, and one pressure DOF to fix the constant.
fixed = np.append(velocity.get_dofs(), velocity.N)
K = bmat([[A, B.T], [B, None]], "csr")
u, p = np.split(solve(*condense(K, np.append(f, pressure.zeros()), D=fixed)), K.blocks)

flow = solve_stokes(mesh, 2, body_force=lambda x: [0, x[0]])
print(f"the velocities differ by {np.abs(u - flow.u).max():.1e}")
assert np.allclose(u, flow.u, rtol=0, atol=1e-11)
assert np.allclose(p, flow.p - flow.p[0] * pressure.ones(), rtol=0, atol=1e-9)
