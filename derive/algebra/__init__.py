"""Exact polynomials in FLINT: rational functions, linear algebra over them, and elimination. It imports no sympy."""
