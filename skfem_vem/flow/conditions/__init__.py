"""What holds on each boundary, and whether that is well posed."""
