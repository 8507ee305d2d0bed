"""The road to numbers: a model as a straight-line program. Proofs rest on it."""
