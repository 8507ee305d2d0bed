"""Washout gains that place a Hopf point."""
