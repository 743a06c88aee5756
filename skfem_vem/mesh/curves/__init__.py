"""Curved walls: `bending` makes `arcs` of edges, and `smoothing` guesses a curve for it."""
