"""The numbers that generated code runs on: floats, arrays, mpmath, balls and jets. It knows no model."""
