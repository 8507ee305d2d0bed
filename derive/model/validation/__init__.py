"""What a model must pass before anything is derived from it."""
