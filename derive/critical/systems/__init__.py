"""What is solved: the defining system of each kind of point. Proofs rest on it."""
