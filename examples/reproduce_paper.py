"""Every experiment of Manzini and Mazzia, J. Comput. Dyn. 9(2), 2022, doi 10.3934/jcd.2021020.

Writes the six figures to output/paper/ as PDF and PNG, and their numbers as CSV.
docs/paper.md compares them with what the paper reports.
"""

import csv
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.ticker import NullFormatter

from skfem_vem import Basis, ElementPolyDG, ElementVectorVEM, generate, inf_sup
from skfem_vem.studies import VEM, convergence

OUTPUT = Path("output/paper")
FAMILIES = {
    "a": ("random quadrilaterals", generate.random_quads),
    "b": ("distorted hexagons", generate.hexagons),
    "c": ("concave cells", generate.concave),
    "d": ("diagonal", generate.diagonal),
    "e": ("criss-cross", generate.crisscross),
    "f": ("squares", generate.squares),
}
SIZES = (4, 8, 16, 32, 64)
ERRORS = ("velocity_h1", "velocity_l2", "pressure_l2")
WIDTH = 6.5  # inches, a page's text block
STYLE = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.linewidth": 0.6,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 300,
}


def title(letter):
    return f"({letter}) {FAMILIES[letter][0]}"


def save(figure, name):
    for suffix in ("pdf", "png"):
        figure.savefig(OUTPUT / f"{name}.{suffix}")
    plt.close(figure)


def add_common_legend(figure):
    """One legend below all the panels, in place of their own."""
    for ax in figure.axes:
        if ax.get_legend():
            ax.get_legend().remove()
    handles, labels = figure.axes[-1].get_legend_handles_labels()
    labels = [label.replace("k = ", "$k$ = ") for label in labels]
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)


def meshes_figure(name):
    figure, axes = plt.subplots(2, 6, figsize=(WIDTH, 2.4))
    for column, (letter, (_, family)) in zip(axes.T, FAMILIES.items(), strict=True):
        for ax, n in zip(column, SIZES, strict=False):
            family(n).draw(ax=ax, color="black", linewidth=0.4).set_axis_off()
        column[0].set_title(f"({letter})")
    save(figure, name)


def study(name, methods, letter, sizes=SIZES):
    """Run, print and save one family's table, and print the largest divergence."""
    divergences = []

    def watched(method):
        def solve(mesh, exact):
            flow = method(mesh, exact)
            divergences.append(flow.divergence_norm())
            return flow

        return solve

    meshes = [FAMILIES[letter][1](n) for n in sizes]
    table = convergence({label: watched(method) for label, method in methods.items()}, meshes)
    table.save(OUTPUT / f"{name}_{letter}.csv")
    print(f"\n{name}, {title(letter)}: largest divergence {max(divergences):.1e}\n{table}")
    return table


def errors_figure(name, methods, letters, sizes=SIZES):
    """A row for each error and a column for each family."""
    figure, axes = plt.subplots(3, 3, figsize=(WIDTH, 7), sharex="col", sharey="row")
    for column, letter in zip(axes.T, letters, strict=True):
        table = study(name, methods, letter, sizes)
        for ax, error in zip(column, ERRORS, strict=True):
            table.plot(error, ax=ax).label_outer()
        column[0].set_title(title(letter))
    add_common_legend(figure)
    save(figure, name)


def inf_sup_figure(name):
    figure, axes = plt.subplots(2, 3, figsize=(WIDTH, 4.4), sharex=True, sharey=True)
    rows = [("family", "n", "k", "beta", "kernel_dimension")]
    print(f"\n{name}: β (kernel dimension) for n = {SIZES}")
    for ax, (letter, (_, family)) in zip(axes.flat, FAMILIES.items(), strict=True):
        meshes = {n: family(n) for n in SIZES}
        h = [mesh.areas.mean() ** 0.5 for mesh in meshes.values()]
        for k, marker in zip((1, 2, 3), "os^", strict=True):
            found = {
                n: inf_sup(Basis(mesh, ElementVectorVEM(k)), Basis(mesh, ElementPolyDG(k - 1)))
                for n, mesh in meshes.items()
            }
            rows += [(letter, n, k, r.beta, r.kernel_dimension) for n, r in found.items()]
            listed = "  ".join(f"{r.beta:.4f} ({r.kernel_dimension})" for r in found.values())
            print(f"({letter}) k = {k}: {listed}")
            betas = [r.beta for r in found.values()]
            ax.loglog(h, betas, marker=marker, fillstyle="none", label=f"k = {k}")
        if letter in "def":
            ax.loglog([0.016, 0.16], [0.01, 0.1], "--", color="0.4", label="slope 1")
        ax.set(title=title(letter), xlabel="$h$", ylabel=r"inf-sup constant $\beta$")
        for axis in (ax.xaxis, ax.yaxis):
            axis.set(major_formatter="{x:g}", minor_formatter=NullFormatter())
        ax.set(xticks=[0.01, 0.02, 0.05, 0.1, 0.2], yticks=[0.01, 0.02, 0.05, 0.1, 0.2, 0.5])
        ax.grid(color="0.9", linewidth=0.5)
        ax.label_outer()
    add_common_legend(figure)
    save(figure, name)
    with open(OUTPUT / f"{name}.csv", "w", newline="") as file:
        csv.writer(file).writerows(rows)


def orders(ks, space="enhanced"):
    return {f"k = {k}": VEM(ElementVectorVEM(k, space=space)) for k in ks}


def main():
    OUTPUT.mkdir(parents=True, exist_ok=True)
    plt.rcParams.update(STYLE)
    # The unstable pairs are part of the experiment.
    warnings.filterwarnings("ignore", "At k = 1 the velocity-pressure pair is unstable")
    constant_pressure = {
        f"{space} space": VEM(ElementVectorVEM(2, space=space), pressure_degree=0)
        for space in ("enhanced", "regular")
    }
    meshes_figure("1_meshes")
    errors_figure("2_enhanced", orders([1, 2, 3, 4]), "abc")
    errors_figure("3_regular", orders([1, 2, 3, 4], "regular"), "abc")
    inf_sup_figure("4_inf_sup")
    errors_figure("5_structured", orders([2, 3, 4]), "def")
    errors_figure("6_constant_pressure", constant_pressure, "abc", (*SIZES, 128))
    for letter in "def":
        study("lowest_order", orders([1]), letter)
    print(f"\nThe figures and tables are in {OUTPUT}/")


if __name__ == "__main__":
    main()
