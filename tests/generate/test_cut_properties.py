"""Random shapes and images, drawn to meet the grid in every awkward way."""

import numpy as np
import pytest
from scipy import ndimage
from support import polynomial_flow

from skfem_vem import generate, solve_stokes
from skfem_vem.mesh.topology import components

shapely = pytest.importorskip("shapely")


def seeds(quick, total):
    return [pytest.param(n, marks=[pytest.mark.slow] * (n >= quick)) for n in range(total)]


def random_figure(rng):
    """Most points are grid points, or miss one by anything from round-off upwards."""

    def points(count):
        x = rng.integers(0, 9, (count, 2)) / 8
        return x + rng.choice([0, 0, 0, 1e-16, 1e-12, 1e-9, 1e-5, 0.05]) * rng.normal(size=x.shape)

    radius = rng.choice([1 / 64, 1 / 16, 1 / 8, 1 / 4])
    kind = rng.integers(5)
    if kind == 0:
        return shapely.Point(points(1)[0]).buffer(radius, quad_segs=rng.choice([1, 2, 8, 40]))
    if kind == 1:
        return shapely.LineString(points(3)).buffer(radius / 4, cap_style="flat")
    hull = shapely.MultiPoint(points(kind))
    figure = hull.envelope if kind == 2 else hull.convex_hull
    return figure if figure.area > 1e-3 else random_figure(rng)


def random_shape(rng):
    figures = shapely.union_all([random_figure(rng) for _ in range(rng.integers(1, 5))])
    shape = shapely.box(0, 0, 1, 1) - figures if rng.random() < 0.7 else figures
    if shape.area < 0.01:
        return random_shape(rng)
    # A long hairline gap takes seconds, so it has a test of its own.
    opened = shape.buffer(-5e-4, join_style="mitre").buffer(5e-4, join_style="mitre")
    thin = shapely.get_parts(shape - opened.buffer(1e-4))
    return random_shape(rng) if (shapely.length(thin) > 0.05).any() else shape


def pores(mesh):
    """The number of each cell's pore. Cells that share a vertex count as connected."""
    joined = [mesh.facets[:, join].swapaxes(0, 1).reshape(2, -1) for join in mesh._joins]
    labels = components(mesh.nvertices, *np.hstack([mesh.facets, *joined]))
    return labels[mesh.cells.values[mesh.cells.offsets[:-1]]]


def check_patch_test(mesh):
    low, high = mesh.p.min(axis=1), mesh.p.max(axis=1)
    exact = polynomial_flow(2, origin=low, length=(high - low).max())
    flow = solve_stokes(mesh, 2, body_force=exact.body_force, dirichlet=exact.velocity)
    assert flow.errors(exact).velocity_h1 < 1e-6


@pytest.mark.parametrize("seed", seeds(6, 200))
def test_random_shape(seed):
    rng = np.random.default_rng(seed)
    shape, regions = random_shape(rng), {"a": random_figure(rng), "b": random_figure(rng)}
    scale, origin = [(1, 0), (1, 0), (1e-5, 0), (1024, 2**22)][rng.integers(4)]
    shape, *moved = shapely.transform([shape, *regions.values()], lambda x: origin + scale * x)
    shape = shapely.make_valid(shape)
    regions = {
        name: region
        for name, region in zip(regions, moved, strict=True)
        if seed % 2 and region.is_valid and (region & shape).area > 1e-6 * scale**2
    }
    mesh = generate.fill(shape, scale / rng.choice([2, 4, 8]), subdomains=regions)

    assert not mesh.repairs
    assert mesh.areas.sum() == pytest.approx(shape.area, rel=1e-9, abs=0)
    for name, region in regions.items():
        area = mesh.areas[mesh.subdomains[name]].sum()
        assert area == pytest.approx((region & shape).area, abs=1e-9 * scale**2)
    # Parts that round-off has joined at a point, or parted, are the same either way.
    areas = [shapely.area(shapely.get_parts(shape.buffer(-d * scale))) for d in (0, 1e-10)]
    found = np.bincount(pores(mesh), mesh.areas)
    found, *areas = (np.sort(a[a > 1e-8 * scale**2]) / scale**2 for a in (found, *areas))
    assert any(len(a) == len(found) and np.allclose(a, found, atol=1e-8) for a in areas)
    named = np.concatenate(list(mesh.boundaries.values()))
    assert np.array_equal(np.sort(named), mesh.boundary_facets())
    check_patch_test(mesh)


@pytest.mark.parametrize("seed", seeds(4, 150))
def test_random_image(seed):
    rng = np.random.default_rng(seed)
    noise = rng.normal(size=rng.integers(1, 20, 2))
    noise = ndimage.gaussian_filter(noise, rng.choice([0, 0.7, 1.5]))
    image = noise >= np.quantile(noise, rng.uniform(0.05, 0.7))
    size, periodic = rng.choice([None, 1, 4, 3.3]), seed % 3 == 0
    mesh = generate.from_image(image, size=size, periodic=periodic)

    assert not mesh.repairs
    assert mesh.areas.sum() == pytest.approx(image.sum(), rel=0.02 if periodic else 0.01)
    labels, count = ndimage.label(image)
    if periodic:
        ends = np.hstack([labels[[0, -1]], labels.T[[0, -1]]])
        labels = components(count + 1, *ends[:, ends.all(axis=0)])[labels]
    rows, columns = np.nonzero(image)
    cells = shapely.STRtree([shapely.Polygon(mesh.p.T[cell]) for cell in mesh.cells])
    found = pores(mesh)[cells.nearest(shapely.points(columns + 0.5, len(image) - rows - 0.5))]
    matches = set(zip(found, labels[image], strict=True))
    assert len(matches) == len(set(pores(mesh))) == len(set(found)) == len(set(labels[image]))
    if not periodic:
        check_patch_test(mesh)
