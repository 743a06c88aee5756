"""VTK's `legacy` and `xml` files, which share their `cell_types`."""
