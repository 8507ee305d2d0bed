"""Equilibria and bifurcations as formulas in the parameters."""
