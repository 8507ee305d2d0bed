"""Formulas as located text, tokens and trees."""
