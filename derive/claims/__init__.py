"""Published values, held against recomputed ones."""
