"""A document laid out as LaTeX or HTML, and data as CSV or JSON."""
