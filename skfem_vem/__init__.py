"""The virtual element method for scikit-fem."""
