"""Pictures of results. Importing this loads matplotlib."""

from sparsefem.plot.figure import draw, draw_path, picture
from sparsefem.plot.readings import readings_picture

__all__ = ["draw", "draw_path", "picture", "readings_picture"]
