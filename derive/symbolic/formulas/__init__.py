"""The road to people: formulas in the model's own named functions."""
