"""A problem's spaces, coefficients, terms and matrices."""
