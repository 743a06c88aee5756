"""One batch of polygons or polyhedra with equal counts of their parts, in plain NumPy."""
