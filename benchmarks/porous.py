"""From an image or a pack of discs to a permeability, in CPU seconds on one thread."""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from functools import partial

import gmsh
import numpy as np
import shapely
import skfem
from measure import peak_resident_memory, print_machine, print_table
from skfem.models.general import divergence
from skfem.models.poisson import vector_laplace

from skfem_vem import generate, permeability, solve_stokes

TARGET_ERROR = 5e-3


def cpu_timed(work, *args, **options):
    start = time.process_time()
    result = work(*args, **options)
    return time.process_time() - start, result


def grains(count):
    """An image of overlapping discs, 300 to a million pixels."""
    n, rng = round(1000 * np.sqrt(count / 300)), np.random.default_rng(0)
    image, index = np.ones((n, n), dtype=bool), np.arange(n)
    for centre, radius in zip(
        rng.uniform(0, n, (count, 2)), rng.uniform(14, 26, count), strict=True
    ):
        rows, columns = np.ix_(*(index[abs(index - c) <= radius] for c in centre))
        image[rows, columns] &= np.hypot(rows - centre[0], columns - centre[1]) > radius
    return image


def large_image():
    rows, image = [], grains(300)
    for size in None, 1000 / 32, 1000 / 128:
        meshing, mesh = cpu_timed(generate.from_image, image, size=size)
        solving, result = cpu_timed(permeability, mesh)
        figures = meshing, solving, peak_resident_memory() / 1e9, *np.diag(result.tensor)
        rows.append([size or "default", mesh.nelements, *(f"{x:.4g}" for x in figures)])
        del result
    header = ["size", "Cells", "Meshing, s", "permeability, s", "Peak, GB", "Kxx", "Kyy"]
    print_table("300 grains in 1000 × 1000 pixels", header, rows)


def disc_pack(count):
    """Centres and radii in the unit square, of discs that cover about a third of it."""
    rng, discs, mean = np.random.default_rng(0), np.empty((0, 3)), 0.32 / np.sqrt(count)
    while len(discs) < count:
        radius = mean * rng.uniform(0.8, 1.3)
        centre = rng.uniform(1.1 * radius, 1 - 1.1 * radius, 2)
        if (np.hypot(*(discs[:, :2] - centre).T) > discs[:, 2] + 1.1 * radius).all():
            discs = np.vstack([discs, [*centre, radius]])
    return discs


def pack_mesh(discs, size):
    holes = shapely.buffer(shapely.points(discs[:, :2]), discs[:, 2], quad_segs=32)
    shape = shapely.Polygon(shapely.box(0, 0, 1, 1).exterior, [hole.exterior for hole in holes])
    return generate.fill(shape, size)


def scaling():
    rows = []
    for name, make, mesher in [
        ("from_image", grains, generate.from_image),
        ("fill", disc_pack, lambda discs: pack_mesh(discs, 0.1)),
    ]:
        few, many = (cpu_timed(mesher, make(count))[0] for count in (300, 3000))
        rows.append([name, f"{few:.1f}", f"{many:.1f}", f"{many / few:.1f}"])
    print_table("Meshing", ["Function", "300 grains, s", "3,000 grains, s", "Ratio"], rows)


def ours(discs, size, k):
    """K_xx, under the conditions that `permeability` sets, and the number of unknowns."""
    mesh = pack_mesh(discs, size)
    flow = solve_stokes(mesh, k, pressure={"left": 1, "right": 0}, slip=["bottom", "top"])
    return flow.flux("right"), len(flow.u) + len(flow.p)


def triangles(discs, size):
    """gmsh's mesh, with curved edges."""
    gmsh.clear()
    geo = gmsh.model.geo

    def loop(points, join):
        tags = [geo.addPoint(*point, 0, size) for point in points]
        return geo.addCurveLoop([join(tags[i - 1], tags[i]) for i in range(len(tags))])

    loops = [loop([(0, 0), (1, 0), (1, 1), (0, 1)], geo.addLine)]
    for x, y, r in discs:
        centre = geo.addPoint(x, y, 0)
        points = [(x + r, y), (x, y + r), (x - r, y), (x, y - r)]
        loops.append(loop(points, lambda a, b, centre=centre: geo.addCircleArc(a, centre, b)))
    geo.addPlaneSurface(loops)
    geo.synchronize()
    gmsh.model.mesh.generate(2)
    gmsh.model.mesh.setOrder(2)
    tags, x, _ = gmsh.model.mesh.getNodes()
    used, t = np.unique(gmsh.model.mesh.getElements(2)[2][0], return_inverse=True)
    p = x.reshape(-1, 3)[np.argsort(tags)][np.searchsorted(np.sort(tags), used), :2]
    return skfem.MeshTri2(p.T.copy(), t.reshape(-1, 6).T.copy())


def taylor_hood(discs, size):
    """As `ours`, with scikit-fem's default solver."""
    mesh = triangles(discs, size)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP2()))
    B = -divergence.assemble(basis, basis.with_element(skfem.ElementTriP1()))
    K = skfem.bmat([[vector_laplace.assemble(basis), B.T], [B, None]], "csr")
    inlet = mesh.facets_satisfying(lambda x: x[0] < 1e-9)
    frame = mesh.facets_satisfying(lambda x: abs(x - 0.5).max(axis=0) > 0.5 - 1e-9)
    # The load is ∫ v · (1, 0) over the inlet, so it also measures the flux.
    load, (tails, heads) = np.zeros(K.shape[0]), mesh.facets[:, inlet]
    lengths = abs(mesh.p[1, heads] - mesh.p[1, tails])
    load[basis.facet_dofs[0, inlet]] = 2 * lengths / 3
    np.add.at(load, basis.nodal_dofs[0, [*tails, *heads]], np.tile(lengths, 2) / 6)
    walls = basis.get_dofs(np.setdiff1d(mesh.boundary_facets(), frame))
    fixed = np.append(walls.flatten(), basis.get_dofs(frame).all("u^2"))
    return load @ skfem.solve(*skfem.condense(K, load, D=fixed)), len(load)


def against_taylor_hood():
    """Each method's first run that reaches the target, as its size falls; the best of three."""
    discs, rows = disc_pack(200), []
    exact = ours(discs, 1 / 128, 3)[0]
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    for name, method, divisions in [
        ("fill, k = 2", partial(ours, k=2), range(10, 20)),
        ("fill, k = 3", partial(ours, k=3), range(10, 20)),
        ("gmsh and Taylor–Hood", taylor_hood, range(65, 150, 5)),
    ]:
        for n in divisions:
            seconds, (flux, unknowns) = cpu_timed(method, discs, 1 / n)
            if abs(flux / exact - 1) < TARGET_ERROR:
                break
        seconds = min(seconds, *(cpu_timed(method, discs, 1 / n)[0] for _ in range(2)))
        rows.append([name, f"1/{n}", unknowns, f"{flux / exact - 1:+.2%}", f"{seconds:.1f}"])
    gmsh.finalize()
    print_table("200 discs", ["Method", "size", "Unknowns", "Error", "Seconds"], rows)


if __name__ == "__main__":
    print_machine("shapely", "gmsh", "scikit-fem")
    for name in sys.argv[1:] or ["large_image", "scaling", "against_taylor_hood"]:
        globals()[name]()
