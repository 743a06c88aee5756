"""Cook's membrane at Poisson's ratio 0.4999, with scikit-fem's own elasticity form."""

from skfem import LinearForm, condense, solve
from skfem.models.elasticity import lame_parameters, linear_elasticity

from skfem_vem import Basis, ElementVectorVEM, asm, generate

mesh = generate.voronoi(1000).morphed(
    lambda x: 48 * x[0], lambda x: 44 * x[0] + x[1] * (44 - 28 * x[0])
)
basis = Basis(mesh, ElementVectorVEM(2))
stiffness = asm(linear_elasticity(*lame_parameters(250, 0.4999)), basis)
shear = asm(LinearForm(lambda v, _: 100 / 16 * v[1]), basis.boundary("right"))
u = solve(*condense(stiffness, shear, D=basis.get_dofs("left")))

tip = basis.interpolator(u)([48, 60])[1]
print(f"the tip rises by {tip:.3f}")
assert abs(tip / 7.77 - 1) < 0.01  # an element that locks gives far less
