"""The weight of a regulariser."""

from dataclasses import dataclass

from sparsefem import arguments


@dataclass(frozen=True)
class Weighted:
    """A regulariser with one weight. Without it, `solve` chooses one from `noise`."""

    weight: float | None = None

    def __post_init__(self) -> None:
        if self.weight is not None:
            object.__setattr__(self, "weight", arguments.positive("weight", self.weight))

    @property
    def _given(self) -> float:
        return arguments.positive("weight", self.weight)
