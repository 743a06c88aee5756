"""Adaptive refinement at a re-entrant corner, where the pressure is singular."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from skfem import adaptive_theta

from skfem_vem import generate, solve_stokes
from skfem_vem.studies import ExactSolution

ALPHA, OMEGA = 0.54448373678246, 1.5 * np.pi


def profile(angle, n):
    """The n-th derivative of Ψ, where the stream function is r^(1 + α) Ψ(angle)."""
    return sum(
        sign * m**n * (np.cos(ALPHA * OMEGA) / m * np.sin(phase) - np.cos(phase))
        for sign, m in [(1, 1 + ALPHA), (-1, 1 - ALPHA)]
        for phase in [m * angle + n * np.pi / 2]
    )


def polar(x):
    """The radius, Ψ with three derivatives, and the radial and angular unit vectors."""
    angle = np.arctan2(x[1], x[0]) % (2 * np.pi)
    c, s = np.cos(angle), np.sin(angle)
    return np.hypot(*x), [profile(angle, n) for n in range(4)], np.array([c, s]), np.array([-s, c])


def velocity(x):
    r, psi, radial, angular = polar(x)
    return r**ALPHA * (psi[1] * radial - (1 + ALPHA) * psi[0] * angular)


def velocity_grad(x):
    r, psi, radial, angular = polar(x)
    turning = (psi[2] + (1 + ALPHA) * psi[0]) * radial - ALPHA * psi[1] * angular
    return ALPHA / r * velocity(x)[:, None] * radial + r ** (ALPHA - 1) * turning[:, None] * angular


def pressure(x):
    r, psi, _, _ = polar(x)
    return -(r ** (ALPHA - 1)) * ((1 + ALPHA) ** 2 * psi[1] + psi[3]) / (1 - ALPHA)


EXACT = ExactSolution(velocity, velocity_grad, pressure, body_force=np.zeros_like)


def refine(mesh, mark):
    """Solve and refine up to 20,000 unknowns; returns the last mesh, the unknowns and errors."""
    unknowns, errors = [], []
    while True:
        flow = solve_stokes(mesh, 2, dirichlet=velocity)
        unknowns.append(len(flow.u) + len(flow.p))
        errors.append(flow.errors(EXACT).velocity_h1)
        if unknowns[-1] > 20_000:
            return mesh, np.array(unknowns), np.array(errors)
        mesh = mesh.refined(mark(flow))


square = generate.squares(4).scaled(2.0).translated((-1, -1))
start = square.restrict(lambda x: (x[0] < 0) | (x[1] > 0))
runs = {
    "uniform": refine(start, lambda flow: 1),
    "adaptive": refine(start, lambda flow: adaptive_theta(flow.error_indicators(), 0.2)),
}

figure, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
slopes = {}
for name, (_, unknowns, errors) in runs.items():
    late = unknowns > 1000
    slopes[name] = np.polyfit(np.log(unknowns[late]), np.log(errors[late]), 1)[0]
    print(f"{name:8s} error {errors[-1]:.1e} at {unknowns[-1]} unknowns, slope {slopes[name]:.2f}")
    axes[1].loglog(unknowns, errors, "o-", label=f"{name}, slope {slopes[name]:.2f}")
assert slopes["adaptive"] < -0.9
assert -0.3 < slopes["uniform"] < -0.24

runs["adaptive"][0].draw(ax=axes[0])
axes[1].set(xlabel="unknowns", ylabel="relative $H^1$ error")
axes[1].legend()
Path("output").mkdir(exist_ok=True)
figure.savefig("output/adaptive_l_shape.png", dpi=100)
