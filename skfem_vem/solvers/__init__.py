"""Sparse matrices in, vectors out. Nothing here knows a mesh or a flow."""
