"""A document laid out as text, LaTeX or HTML, and data as CSV or JSON."""
