"""Point sources, at rest or moving."""
