"""Bifurcation diagrams, put together from branches, curves and cycles."""
