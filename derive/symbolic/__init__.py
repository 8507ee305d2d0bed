"""What sympy derives from a model."""
