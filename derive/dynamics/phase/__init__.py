"""The phase plane, and the curves of steady states."""
