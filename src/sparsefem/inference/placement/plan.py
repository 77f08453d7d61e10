"""From a question to the layout that answers it best, and how well."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats, Indices
from sparsefem.estimates.base import Printer
from sparsefem.fem.sensors import Sensors
from sparsefem.inference.placement.information import Information
from sparsefem.inference.placement.question import Chart, Question, Show
from sparsefem.inference.placement.relaxation import relaxed
from sparsefem.inference.placement.room import Room
from sparsefem.inference.placement.search import Search, by_count
from sparsefem.mesh.cells import Mesh, spell
from sparsefem.text import counted, figures, table

_ROUNDS = 6  # Searches, each of which knows the mirror images of those before.
_HARDER = 4.0  # How much more those count each time.
_BLIND = "too few sensors see it, so that its error is that of the prior"


class Scene(NamedTuple):
    """What a plan shows beside its numbers.

    `candidates` and `causes` are places. `curve` is the error with 1, 2, … sensors, and `shares`
    are the errors of the parameters.
    """

    noun: str
    mesh: Mesh | None
    candidates: Floats
    keep: Indices
    causes: Floats
    curve: Floats
    chart: Chart | None
    shares: dict[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The fields of a `Layout`."""

    indices: Indices
    sensors: Sensors
    errors: Floats
    bound: float
    doubts: tuple[str, ...]
    _scene: Scene

    @property
    def error(self) -> float:
        """The root mean square of the `errors`."""
        return float(np.sqrt(np.mean(self.errors**2)))

    def __repr__(self) -> str:
        doubted = sum(map(bool, self.doubts))
        doubts = f", {counted(doubted, 'scenario')} not fixed" if doubted else ""
        return f"Layout({self._counts()}, error={self.error:.3g}, bound={self.bound:.3g}{doubts})"

    def __str__(self) -> str:
        return "\n".join([self._counts(), table(self._shown()), *self._summary(), *self._notes()])

    def _repr_pretty_(self, printer: Printer, cycle: bool) -> None:
        printer.text(str(self))

    def _counts(self) -> str:
        return f"{len(self.indices):,} of {counted(len(self._scene.candidates), 'candidate')}"

    def _columns(self) -> dict[str, Floats]:
        """The coordinates, under their titles in a table of sensors."""
        ends = {"": self.sensors.points, "_to": self.sensors.to}
        return {
            axis + word: values
            for word, own in ends.items()
            if own is not None
            for axis, values in zip("xyz", own.reshape(len(self.indices), -1).T, strict=False)
        }

    def _shown(self) -> dict[str, list[str]]:
        shown = {"index": [str(index) for index in self.indices]}
        if self.sensors.names is not None:
            shown["name"] = list(self.sensors.names)
        shown |= {title: figures(own.tolist(), 5) for title, own in self._columns().items()}
        if len(keep := self._scene.keep):
            shown["kept"] = ["yes" if index in keep else "no" for index in self.indices]
        return shown

    def _summary(self) -> list[str]:
        scene, lines = self._scene, []
        kind = "relative error" if scene.shares else "error"
        lines.append(
            f"The {kind} of the {scene.noun} is {self.error:.3g} over "
            f"{counted(len(self.errors), 'scenario')}, and {self.errors.max():.3g} at worst."
        )
        if scene.shares:
            each = ", ".join(f"{name} {100 * own:.3g}%" for name, own in scene.shares.items())
            lines.append(f"By parameter: {each}.")
        if len(scene.keep) < len(self.indices):
            kept = " with those that are kept" if len(scene.keep) else ""
            lines.append(f"No layout of as many{kept} has less than {self.bound:.3g}.")
        return lines

    def _notes(self) -> list[str]:
        """What speaks against the layout."""
        notes, total = [], counted(len(self.doubts), "scenario")
        blind = [index for index, doubt in enumerate(self.doubts) if doubt == _BLIND]
        mirrored = [index for index, doubt in enumerate(self.doubts) if doubt not in ("", _BLIND)]
        if blind:
            notes.append(
                f"Too few sensors to fix {len(blind):,} of {total}, such as scenario {blind[0]}: "
                "they are blind to it in some direction, and its error is only that of the prior. "
                "It takes more sensors, other candidates or less noise."
            )
        if mirrored:
            notes.append(
                f"The layout cannot tell {len(mirrored):,} of {total} from a mirror image, which "
                f"the errors do not show. For scenario {mirrored[0]}, {self.doubts[mirrored[0]]}. "
                "It takes more sensors, or candidates off their line."
            )
        return notes


class _Tried(NamedTuple):
    """A layout, with why it does not fix each scenario, and its cost with the mirror images."""

    chosen: Indices
    doubts: tuple[str, ...]
    cost: float


def _best(question: Question, information: Information, search: Search, show: Show) -> _Tried:
    """Search, look for mirror images, and search again knowing them."""
    told, tried = information, list[_Tried]()
    for turn in range(_ROUNDS):
        chosen = search.best(told, [own.chosen for own in tried])
        if not any(np.array_equal(chosen, own.chosen) for own in tried):
            show("mirror images")
            squares = information.squares(chosen)
            mirrors = question.mirrors(chosen, np.sqrt(squares))
            doubts = np.where(information.blind(chosen), _BLIND, "").tolist()
            for owner, place in zip(mirrors.owners, mirrors.places, strict=True) if mirrors else ():
                doubts[owner] = doubts[owner] or f"a source at {spell(place)} would read the same"
            cost = squares.mean() + (mirrors.cost if mirrors else 0)
            tried.append(_Tried(chosen, tuple(doubts), cost))
        elif turn >= _ROUNDS // 2:
            break
        if mirrors is None or not len(mirrors.owners) or search.fixed:
            break
        told = Information([*told.blocks, mirrors.block(_HARDER**turn)], told.scenarios)
    return min(tried, key=lambda own: (any(own.doubts), own.cost))


def planned(question: Question, room: Room, show: Show) -> Plan:
    """The best layout that is found, with all that is shown of it."""
    information = question.information(show)
    relaxation = relaxed(information, room.count, room.keep, show)
    chosen, doubts, _ = _best(question, information, Search(room, relaxation, show), show)
    show("the map")
    candidates, squares = question.candidates, information.squares(chosen)
    scene = Scene(
        question.noun,
        candidates.core.mesh,
        candidates.places,
        room.keep,
        question.places(),
        by_count(information, room, chosen),
        question.chart(chosen),
        question.shares(chosen),
    )
    bound = float(np.sqrt(min(relaxation.bound, squares.mean())))
    return Plan(chosen, candidates.chosen(chosen), np.sqrt(squares), bound, doubts, scene)
