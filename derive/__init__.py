"""Bifurcations of neuron models and other ODEs: derived, located to any precision, and proved."""
