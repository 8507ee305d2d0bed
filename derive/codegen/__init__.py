"""Printers, templates, and the cache of generated code."""
