"""A computed flow: point values, forces, norms, files and plots."""
