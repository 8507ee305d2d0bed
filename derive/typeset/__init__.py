"""Names, formulas and documents as data, ready to be laid out. It imports no sympy."""
