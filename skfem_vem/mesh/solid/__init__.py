"""What a mesh of polyhedra needs beyond one of polygons."""
