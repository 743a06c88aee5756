"""One batch of polygons with the same number of vertices, in plain NumPy."""
