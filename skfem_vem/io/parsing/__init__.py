"""What readers need to take a file apart. It knows no mesh format."""
