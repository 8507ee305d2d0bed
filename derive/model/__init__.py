"""Models: their syntax tree, readers and writers, and the built-in model files."""
