import numpy as np
import skfem
from support import polynomial_flow

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, inf_sup, studies


def test_inf_sup_depends_on_the_shape_alone(case):
    bases = (Basis(mesh, ElementVectorVEM(2)) for mesh in (case.mesh, case.plain.mesh))
    ours, expected = (inf_sup(basis, basis.with_element(ElementPolyDG(1))) for basis in bases)
    case.assert_close(ours.beta, expected.beta)
    assert ours.kernel_dimension == expected.kernel_dimension <= 2


def test_studies(case):
    exact = studies.ExactSolution(**vars(polynomial_flow(2, 1e-3, **case.frame)), viscosity=1e-3)
    methods, sizes = {"VEM": studies.VEM(2)}, set(case.poly.cells.sizes)
    if sizes == {3}:
        methods |= {"TH": studies.TAYLOR_HOOD, "SV": studies.SCOTT_VOGELIUS}
    if sizes == {4}:
        methods["Q2"] = studies.FEM(skfem.ElementQuad2(), skfem.ElementQuad1())
    table = studies.convergence(methods, [case.mesh], exact)
    for label in methods:
        (row,) = table[label]
        case.assert_close(row.h, np.sqrt(case.areas.mean()))
        case.assert_solved([row.velocity_h1, row.velocity_l2, row.pressure_l2])
