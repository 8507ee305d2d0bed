"""Limit cycles by collocation, and their bifurcations."""
