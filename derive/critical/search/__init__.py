"""Where the roots are. `complete` rests on it."""
