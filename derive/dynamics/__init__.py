"""Floating-point dynamics: simulation, sweeps, cycles and bifurcation diagrams."""
