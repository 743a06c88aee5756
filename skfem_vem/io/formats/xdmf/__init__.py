"""XDMF 2 and 3: `items` follows references and fetches arrays, and `grids` builds the mesh.

meshio lacks polygons, takes one grid alone, looks for binary data in the working folder, and
wants h5py even for a file that has no HDF5 part.
"""

from .grids import read

__all__ = ["read"]
