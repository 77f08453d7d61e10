"""Pictures of results. Importing this loads matplotlib."""

from sparsefem.plot.figure import draw, draw_path, picture
from sparsefem.plot.fits import cause_picture, draw_fit, mark_errors
from sparsefem.plot.readings import readings_picture

__all__ = [
    "cause_picture",
    "draw",
    "draw_fit",
    "draw_path",
    "mark_errors",
    "picture",
    "readings_picture",
]
