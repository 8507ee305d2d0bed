"""Trajectories, their spikes, and firing rates."""
