"""What the paper claims, and its variants that the reference tables leave out."""

import numpy as np
import pytest

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, generate, inf_sup
from skfem_vem.studies import PAPER, VEM, ExactSolution, convergence

pytestmark = pytest.mark.filterwarnings("ignore:At k = 1")

POLYGONS = [generate.random_quads, generate.hexagons, generate.concave]
STRUCTURED = [generate.diagonal, generate.crisscross, generate.squares]


def rates(method, family, sizes=(16, 32), exact=PAPER):
    last = convergence({"": method}, map(family, sizes), exact)[""][-1]
    return last.velocity_h1_rate, last.velocity_l2_rate, last.pressure_l2_rate


def assert_rates(found, h1, l2, pressure):
    assert found[:2] == pytest.approx((h1, l2), abs=0.12)
    assert found[2] > pressure - 0.1  # on smooth families it starts out faster


@pytest.mark.parametrize("family", POLYGONS)
@pytest.mark.parametrize("k", [1, 2, 3])
def test_optimal_rates(family, k):
    assert_rates(rates(VEM(k), family), k, k + 1, k)


@pytest.mark.parametrize("family", POLYGONS)
def test_the_regular_space_loses_an_order_at_k_2(family):
    assert_rates(rates(VEM(ElementVectorVEM(2, space="regular")), family), 2, 2, 2)


@pytest.mark.slow
def test_the_vertex_mean_loses_an_order_on_concave_cells():
    sizes = (128, 256)
    assert_rates(rates(VEM(ElementVectorVEM(1, space="regular")), generate.concave, sizes), 1, 1, 1)
    assert_rates(rates(VEM(1, load_degree=0), generate.concave, sizes), 1, 2, 1)


@pytest.mark.parametrize("family", STRUCTURED)
@pytest.mark.parametrize("k", [1, 2, 3])
def test_beta_falls_like_h_only_at_k_1(family, k):
    coarse, fine = (
        inf_sup(Basis(mesh, ElementVectorVEM(k)), Basis(mesh, ElementPolyDG(k - 1))).beta
        for mesh in map(family, (16, 32) if k == 1 else (6, 12))
    )
    assert np.log2(coarse / fine) == pytest.approx(1 if k == 1 else 0, abs=0.05)
    assert k == 1 or fine > 0.39


def test_the_error_falls_with_every_order():
    table = convergence({f"{k}": VEM(k) for k in range(2, 9)}, [generate.voronoi(144)])
    errors = np.array([records.velocity_h1[0] for records in table.values()])
    assert (errors[1:] < errors[:-1] / 5).all()
    assert errors[-1] < 5e-9


def trace_weights(consistency, vertices):
    return np.einsum("cii->c", consistency)[:, None] / consistency.shape[1]


@pytest.mark.parametrize("k", [1, 2, 3])
@pytest.mark.parametrize(
    ("options", "lower_load"),
    [
        ({}, True),
        ({"projector": "l2"}, False),
        ({"stabilization": "diagonal"}, False),
        ({"stabilization": trace_weights}, False),
        ({"polynomials": "monomial"}, False),
        ({"edge_dofs": "moments"}, False),
    ],
    ids=["load", "l2", "diagonal", "own", "monomial", "moments"],
)
def test_variants_keep_the_optimal_rates(options, lower_load, k):
    method = VEM(ElementVectorVEM(k, **options), load_degree=k - lower_load)
    assert_rates(rates(method, generate.random_quads), k, k + 1, k)


def test_each_variant_is_a_method_of_its_own():
    elements = [{}, {"projector": "l2"}, {"stabilization": "diagonal"}]
    methods = [VEM(ElementVectorVEM(3, **options)) for options in elements]
    methods += [VEM(ElementVectorVEM(3, stabilization=trace_weights)), VEM(3, load_degree=2)]
    errors = [method(generate.concave(4), PAPER).errors(PAPER).velocity_h1 for method in methods]
    assert np.diff(np.sort(errors)).min() > 1e-6 * max(errors)


def test_a_stabilization_function_can_restate_the_built_in_ones():
    own = {
        "dofi": lambda consistency, vertices: 1,
        "diagonal": lambda consistency, vertices: np.maximum(np.einsum("cii->ci", consistency), 1),
    }
    for pair in own.items():
        named, restated = (
            VEM(ElementVectorVEM(3, stabilization=s))(generate.concave(3), PAPER) for s in pair
        )
        np.testing.assert_allclose(restated.u, named.u, atol=1e-11)


@pytest.mark.parametrize(("k", "degree"), [(k, d) for k in (2, 3, 4) for d in range(k - 1)])
def test_a_lower_pressure_degree_limits_the_rates(k, degree):
    # A large pressure brings the asymptotic range down to coarse meshes.
    exact = ExactSolution(
        PAPER.velocity,
        PAPER.velocity_grad,
        lambda x: 1e5 * PAPER.pressure(x),
        lambda x: PAPER.body_force(x) + (1e5 - 1) * np.exp(x[0] + x[1]),
    )
    with pytest.warns(UserWarning, match="mostly a gradient"):
        found = rates(VEM(k, pressure_degree=degree), generate.concave, (8, 16), exact)
    assert found[0] == pytest.approx(degree + 1, abs=0.15)
    assert found[2] == pytest.approx(degree + 1, abs=0.15)
