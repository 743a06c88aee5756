"""Elements, their DOFs, and their functions on batches of cells."""
