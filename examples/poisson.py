"""−Δu = 1 on Voronoi cells: a scikit-fem script with another element and one other import."""

from skfem import condense, solve
from skfem.models import laplace, unit_load

from skfem_vem import Basis, ElementVEM, generate

basis = Basis(generate.voronoi(200), ElementVEM(2))
u = solve(*condense(laplace.assemble(basis), unit_load.assemble(basis), D=basis.get_dofs()))
peak = basis.interpolator(u)([0.5, 0.5])
print(f"u(0.5, 0.5) = {peak:.6f}")
assert abs(peak - 0.0736713533) < 1e-5  # from the Fourier series
