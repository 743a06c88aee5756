"""Abaqus and CalculiX input: `cards` takes the text apart, and `model` builds the mesh.

meshio lacks most plane elements, instances and surfaces. It keeps one *Node block, stops at a
comment within a block, and puts sets on the wrong cells.
"""

from .model import read

__all__ = ["read"]
