"""Splitting cells: `sides` reads their shapes, and `splitting` cuts them."""
