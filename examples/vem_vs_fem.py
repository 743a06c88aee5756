"""Virtual against finite elements: errors for the unknowns used and for the time spent.

Writes output/vem_vs_fem.png and output/vem_vs_fem.csv.
"""

from pathlib import Path

import matplotlib.pyplot as plt

from skfem_vem import generate, studies

sizes = (8, 16, 32, 64)
virtual = {"VEM, k = 2": studies.VEM(2), "VEM, k = 3": studies.VEM(3)}
finite = {
    "Taylor–Hood": studies.TAYLOR_HOOD,
    "Scott–Vogelius": studies.SCOTT_VOGELIUS,
    "MINI": studies.MINI,
    "Crouzeix–Raviart": studies.CROUZEIX_RAVIART,
}
table = studies.convergence(virtual, [generate.hexagons(n) for n in sizes])
table += studies.convergence(finite, [generate.diagonal(n) for n in sizes])
print(table)

figure, axes = plt.subplots(2, 2, figsize=(9, 7), sharex="col", sharey="row", layout="constrained")
for row, error in zip(axes, ["velocity_h1", "pressure_l2"], strict=True):
    for ax, cost in zip(row, ["unknowns", "time"], strict=True):
        table.plot(error, against=cost, ax=ax).label_outer()
        ax.get_legend().remove()
figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)

output = Path("output")
output.mkdir(exist_ok=True)
table.save(output / "vem_vs_fem.csv")
figure.savefig(output / "vem_vs_fem.png", dpi=150)
