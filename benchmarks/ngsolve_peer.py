"""NGSolve's Taylor–Hood elements on triangles or tetrahedra, by the quickest routes known to us.

Each route solves −Δu + ∇p = f in the unit square or cube, with u given on the whole boundary.
"""

from functools import partial, reduce
from operator import add
from typing import NamedTuple

import netgen.meshing
import ngsolve as ng
import numpy as np
from measure import threads
from ngsolve.krylovspace import CGSolver, MinResSolver

ng.SetNumThreads(threads())

COORDINATES = ng.x, ng.y, ng.z
# This much of the pressure's mass matrix fixes the constant, and spares the factors any pivoting.
REGULARISATION = 1e-9


class Exact(NamedTuple):
    velocity: ng.CF
    pressure: ng.CF
    force: ng.CF


def exact(dim):
    """The paper's solution in the square, and one like it in the cube."""
    wavenumber = 2 * np.pi if dim == 2 else np.pi
    s, c = ([wave(wavenumber * x) for x in COORDINATES] for wave in (ng.sin, ng.cos))
    if dim == 2:
        velocity = ng.CF((c[0] * s[1], -s[0] * c[1]))
    else:
        velocity = ng.CF((s[0] * c[1] * c[2], c[0] * s[1] * c[2], -2 * c[0] * c[1] * s[2]))
    growth = ng.exp(reduce(add, COORDINATES[:dim]))
    force = dim * wavenumber**2 * velocity + growth * ng.CF((1,) * dim)
    return Exact(velocity, growth - (np.e - 1) ** dim, force)


def peer_mesh(simplices):
    """A MeshTri or MeshTet in the peer's own topology. Building it is not timed."""
    dim, mesh = simplices.dim(), netgen.meshing.Mesh(dim=simplices.dim())
    mesh.AddPoints(np.pad(simplices.p, [(0, 3 - dim), (0, 0)]).T.copy())
    regions = {"fluid": simplices.oriented().t}
    regions["wall"] = simplices.facets[:, simplices.boundary_facets()]
    for name, vertices in regions.items():
        region = mesh.AddRegion(name, dim=len(vertices) - 1)
        mesh.AddElements(len(vertices) - 1, region, vertices.T.astype(np.int32, order="C"))
    return ng.Mesh(mesh)


def monolithic(mesh, k):
    """One LDLᵀ factorisation of the saddle point matrix, with the cells' own DOFs condensed."""
    solution = exact(mesh.dim)
    with ng.TaskManager():
        space = ng.VectorH1(mesh, order=k, dirichlet="wall") * ng.H1(mesh, order=k - 1)
        (u, p), (v, q) = space.TnT()
        viscous = ng.InnerProduct(ng.grad(u), ng.grad(v))
        integrand = viscous - ng.div(u) * q - ng.div(v) * p - REGULARISATION * p * q
        form = ng.BilinearForm(integrand * ng.dx, symmetric=True, condense=k > mesh.dim).Assemble()
        load = ng.LinearForm(solution.force * v * ng.dx).Assemble().vec
        flow = ng.GridFunction(space)
        flow.components[0].Set(solution.velocity, ng.BND)
        if form.condense:
            load.data += form.harmonic_extension_trans * load
        inverse = form.mat.Inverse(space.FreeDofs(form.condense), "sparsecholesky")
        flow.vec.data += inverse * (load - form.mat * flow.vec)
        if form.condense:
            flow.vec.data += form.harmonic_extension * flow.vec
            flow.vec.data += form.inner_solve * load
    return flow.components


class Blocks:
    """The matrices of the iterative routes, with one component's A. Call within a TaskManager."""

    def __init__(self, mesh, k, preconditioner=None):
        solution = exact(mesh.dim)
        # Only the vertices stay in BDDC's coarse space.
        self.scalars = ng.H1(mesh, order=k, dirichlet="wall", wb_withedges=False)
        self.vectors = ng.VectorH1(mesh, order=k, dirichlet="wall")
        pressures = ng.H1(mesh, order=k - 1)
        (s, t), (u, v), (p, q) = self.scalars.TnT(), self.vectors.TnT(), pressures.TnT()
        viscous = ng.BilinearForm(ng.grad(s) * ng.grad(t) * ng.dx, symmetric=not preconditioner)
        if preconditioner:
            self.cycle = ng.Preconditioner(viscous, preconditioner, inverse="sparsecholesky")
        self.A = viscous.Assemble().mat
        self.B = ng.BilinearForm(-ng.div(u) * q * ng.dx).Assemble().mat
        self.M = ng.BilinearForm(p * q * ng.dx, symmetric=True).Assemble().mat
        self.BT, self.mass_inverse = (
            self.B.CreateTranspose(),
            self.M.Inverse(inverse="sparsecholesky"),
        )
        self.load = ng.LinearForm(solution.force * v * ng.dx).Assemble().vec
        self.velocity, self.pressure = ng.GridFunction(self.vectors), ng.GridFunction(pressures)
        self.velocity.Set(solution.velocity, ng.BND)

    def on_each_component(self, operator):
        pairs = zip(self.vectors.embeddings, self.vectors.restrictions, strict=True)
        return reduce(add, (embed @ operator @ restrict for embed, restrict in pairs))


def schur(mesh, k):
    """One component's Cholesky factor, and conjugate gradients on the pressure to 1e-8."""
    with ng.TaskManager():
        own = Blocks(mesh, k)
        u, p = own.velocity.vec, own.pressure.vec
        inverse = own.on_each_component(own.A.Inverse(own.scalars.FreeDofs(), "sparsecholesky"))
        u.data += inverse * (own.load - own.on_each_component(own.A) * u)
        complement = own.B @ inverse @ own.BT + REGULARISATION * own.M
        p.data = CGSolver(complement, own.mass_inverse, tol=1e-8, maxiter=300) * (own.B * u)
        u.data -= inverse * (own.BT * p)
    return own.velocity, own.pressure


def minres(mesh, k):
    """MINRES to 1e-8, with BDDC for each component. In 3-D it beats factors threefold."""
    with ng.TaskManager():
        own = Blocks(mesh, k, "bddc")
        A, cycle = map(own.on_each_component, (own.A, own.cycle.mat))
        matrix = ng.BlockMatrix([[A, own.BT], [own.B, -REGULARISATION * own.M]])
        preconditioner = ng.BlockMatrix([[cycle, None], [None, own.mass_inverse]])
        load = ng.BlockVector([own.load, ng.GridFunction(own.pressure.space).vec])
        flow = ng.BlockVector([own.velocity.vec, own.pressure.vec])
        iteration = MinResSolver(matrix, pre=preconditioner, tol=1e-8, maxiter=1000)
        iteration.Solve(load, flow, initialize=False)
    return own.velocity, own.pressure


def contenders(simplices, k):
    """Each route as (work, prepare), for `measure.compared`. The quickest counts."""
    routes = (monolithic, schur) if simplices.dim() == 2 else (minres,)
    return [(partial(route, k=k), partial(peer_mesh, simplices)) for route in routes]


def errors(velocity, pressure):
    """The relative errors of the velocity in H¹ and of the pressure in L², like ``Flow.errors``."""
    mesh = velocity.space.mesh
    dim, solution = mesh.dim, exact(mesh.dim)
    slopes = [solution.velocity[i].Diff(x) for i in range(dim) for x in COORDINATES[:dim]]
    pairs = [
        (ng.grad(velocity), ng.CF(tuple(slopes), dims=(dim, dim))),
        (pressure - ng.Integrate(pressure, mesh), solution.pressure),
    ]

    def norm(field):
        order = 2 * velocity.space.globalorder + 2
        return np.sqrt(ng.Integrate(ng.InnerProduct(field, field), mesh, order=order))

    return tuple(norm(found - true) / norm(true) for found, true in pairs)
