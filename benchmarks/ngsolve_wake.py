"""Schäfer and Turek's 2D-3 in NGSolve: curved Taylor–Hood triangles and explicit convection.

One condensed factorisation serves all steps. The step is about as long as stability allows.
"""

import os
import sys

import ngsolve as ng
import numpy as np
from measure import threads
from netgen.geom2d import SplineGeometry
from ngsolve import InnerProduct, div, dx, grad

ng.SetNumThreads(threads())
# NGSolve compiles the convection, if it finds its ngscxx.
os.environ["PATH"] = os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"]
ORDER, NEAR_WAKE = 4, 0.5


def channel(sides, near, far):
    """With so many sides on the cylinder, and cells of two sizes: up to NEAR_WAKE, and beyond."""
    shape = SplineGeometry()
    corners = (0, 0), (NEAR_WAKE, 0), (2.2, 0), (2.2, 0.41), (NEAR_WAKE, 0.41), (0, 0.41)
    points = [shape.AppendPoint(*corner) for corner in corners]
    for i, name in enumerate(["wall", "wall", "outlet", "wall", "wall", "inlet"]):
        line = ["line", points[i], points[(i + 1) % 6]]
        shape.Append(line, leftdomain=2 if 1 <= i <= 3 else 1, rightdomain=0, bc=name)
    shape.Append(["line", points[1], points[4]], leftdomain=1, rightdomain=2, bc="cut")
    shape.AddCircle(
        (0.2, 0.2), 0.05, leftdomain=0, rightdomain=1, bc="cylinder", maxh=0.1 * np.pi / sides
    )
    shape.SetDomainMaxH(1, near)
    mesh = ng.Mesh(shape.GenerateMesh(maxh=far, grading=0.3, curvaturesafety=0.5))
    mesh.Curve(ORDER)
    return mesh


def lifts(sizes, steps, end):
    """The times, the lift coefficient at each, and the number of unknowns.

    The implicit midpoint rule, with the convection at an extrapolated velocity.
    """
    mesh, step = channel(*sizes), end / steps
    V = ng.VectorH1(mesh, order=ORDER, dirichlet="wall|inlet|cylinder")
    space = V * ng.H1(mesh, order=ORDER - 1)
    (u, p), (v, q) = space.TnT()
    stokes = 1e-3 * InnerProduct(grad(u), grad(v)) - div(u) * q - div(v) * p - 1e-12 * p * q
    form = (2 / step * u * v + stokes) * dx
    with ng.TaskManager():
        whole, inverse = ng.BilinearForm(form).Assemble().mat, _inverse(form, space)
        u, v = V.TnT()
        inertia = ng.BilinearForm(2 / step * u * v * dx).Assemble().mat
        convection = ng.BilinearForm(grad(u) * u * v * dx, nonlinear_matrix_free_bdb=True)
        convection = convection.Assemble().mat

        inflow = _on(space, "inlet", (6 * ng.y * (0.41 - ng.y) / 0.41**2, 0))
        inflow.data -= inverse * (whole * inflow).Evaluate()
        probe = _on(space, "cylinder", (0, -20))  # the residual against it is the lift
        reaction = (whole * probe).Evaluate()

        load, middle = (ng.GridFunction(space).vec for _ in range(2))
        now, last, ahead = (ng.GridFunction(V).vec for _ in range(3))
        force, velocity = load[space.Range(0)], middle[space.Range(0)]
        times, history = np.linspace(0, end, steps + 1), []
        swell = np.sin(np.pi * times / 8)
        for strength in ((swell[1:] + swell[:-1]) / 2).tolist():
            ahead.data = 1.5 * now - 0.5 * last
            force.data = inertia * now
            force.data -= convection * ahead
            middle.data = inverse * load
            middle.data += strength * inflow
            last.data = 2 * velocity - now
            now, last = last, now
            history.append(InnerProduct(reaction, middle) - InnerProduct(probe, load))
    return times[1:] - step / 2, np.array(history), space.ndof


def _inverse(form, space):
    a, identity = ng.BilinearForm(form, condense=True).Assemble(), ng.IdentityMatrix(space.ndof)
    outer = a.mat.Inverse(space.FreeDofs(True), "sparsecholesky")
    extend, restrict = identity + a.harmonic_extension, identity + a.harmonic_extension_trans
    return extend @ outer @ restrict + a.inner_solve


def _on(space, boundary, velocity):
    field = ng.GridFunction(space)
    field.components[0].Set(velocity, definedon=space.mesh.Boundaries(boundary))
    return field.vec
