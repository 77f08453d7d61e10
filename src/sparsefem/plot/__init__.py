"""Pictures of results. Importing this loads matplotlib."""

from sparsefem.plot.figure import draw, picture

__all__ = ["draw", "picture"]
