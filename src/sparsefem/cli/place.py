"""`sparsefem place`: from a study file to a table of sensors, the stored layout and a report."""

import csv
import warnings
from pathlib import Path

from matplotlib.figure import Figure

from sparsefem.cli.page import image, page, table, tag
from sparsefem.errors import InputError, gathered_warnings
from sparsefem.files import staged
from sparsefem.plot.layouts import SIZE, draw_layout
from sparsefem.study.study_file.place import Placed, place


def place_study(path: Path, out: Path) -> None:
    """Choose, print the layout, and replace the outputs only once all of them are written."""
    with gathered_warnings() as warned:
        placed = place(path)
    layout = placed.layout
    notes = warned()
    if (target := out / "sensors.csv").exists() and target.resolve() in map(
        Path.resolve, placed.given
    ):
        raise InputError(f"{target} is an input of the study. Choose another folder with --out.")
    out.mkdir(parents=True, exist_ok=True)
    with staged(out) as folder:
        columns = {title: [f"{x:.15g}" for x in own] for title, own in layout._columns().items()}
        with (folder / target.name).open("w", newline="", encoding="utf-8") as file:
            rows = zip(layout.sensors.names or (), *columns.values(), strict=True)
            csv.writer(file).writerows([["name", *columns], *rows])
        layout.save(folder / "layout.npz")
        (folder / "report.html").write_text(_report(placed, notes), "utf-8")
    print(layout, *placed.remarks(), sep="\n")
    for note in notes:
        if note not in layout._notes():
            warnings.warn(note, stacklevel=1)
    print(f"\nThe sensors are in {target}, and the report is in {out / 'report.html'}")


def _report(placed: Placed, notes: list[str]) -> str:
    layout = placed.layout
    shown, figure = layout._shown(), Figure(figsize=SIZE, layout="constrained")
    del shown["index"]
    words = "These sensors fix every scenario, if the model and the noise are as stated."
    if any(layout.doubts):
        words = "Do not rely on these sensors: they do not fix every scenario."
    curve = layout._scene.curve
    parts = [
        tag("p", words, "warning" if any(layout.doubts) else "good"),
        *(tag("p", note, "warning") for note in notes),
        tag("h2", f"The sensors: {layout._counts()}"),
        table(list(shown), zip(*shown.values(), strict=True)),
        tag("h2", "What they will tell"),
        tag("p", " ".join([*layout._summary(), *placed.remarks()])),
        image(
            draw_layout(layout, figure), "The layout, its errors, and the error against the count"
        ),
        tag(
            "p",
            "An error is the least root-mean-square miss that the noise allows (Cramér–Rao). "
            + "A cause is noticed where its readings stand five standard errors above the noise."
            * (layout._scene.chart is not None),
        ),
        table(("sensors", "error"), [(str(i + 1), f"{own:.3g}") for i, own in enumerate(curve)]),
    ]
    return page(placed.study, parts)
