"""What the estimates share."""

from typing import Protocol

import numpy as np


class Printer(Protocol):
    """IPython's."""

    def text(self, words: str, /) -> None:
        """Show them as they are."""


class Estimate:
    """A plain value: equal to another with the same numbers, and shown in a notebook as printed."""

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            mine == theirs if isinstance(mine, Estimate) else np.array_equal(mine, theirs)
            for mine, theirs in ((value, vars(other)[name]) for name, value in vars(self).items())
        )

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))
