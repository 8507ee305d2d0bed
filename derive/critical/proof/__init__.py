"""That a root is there, and its digits. `proved` rests on it."""
