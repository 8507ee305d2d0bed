"""derive's own format."""
