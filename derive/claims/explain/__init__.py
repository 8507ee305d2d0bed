"""Looking for the misprint that explains a disagreement."""
