"""Critical points: search, refinement and proof; published claims; gain design."""
