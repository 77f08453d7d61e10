"""Sensors and their readings, from tables."""

import gc
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fem.sensors import Sensors
from sparsefem.io.tables.loggers import read_all
from sparsefem.io.tables.positions import read_ends, read_positions
from sparsefem.io.tables.sheets import Sheet, quoted
from sparsefem.io.tables.sources import File, Files
from sparsefem.text import counted


@contextmanager
def _without_collector() -> Iterator[None]:
    """Rows hold no cycles, and searching a million of them again and again takes a third longer."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def read_measurements(
    sensors: File, readings: Files, *, start: object = None
) -> tuple[Sensors, Floats]:
    """The `Sensors` and their data, from tables as people and loggers save them.

    `sensors` has the columns `name`, `x`, and as needed `y` and `z`. `readings` has the times and a
    column for each sensor, by name, or a row for each reading; the data are `(times, sensors)`, in
    the order of time and of the sensors' file. Without times they are `(sensors,)`, or
    `(experiments, sensors)` for several rows. An empty cell, NaN or N/A is a missing reading.
    Times count from `start`. Clock times need one, such as `"2024-05-01 14:30:00"`, and become
    seconds. Units are never converted. With columns `x_to`, `y_to` and so on, sensors are paths.

    `readings` may be a list of files, or a dict from a sensor's name to its file or to
    `(file, channel)`. Their times are joined, and what a sensor lacks is missing. Rows before
    `start` are left out. Where clocks differ, `start` is a dict by sensor, file or "default".

    Anything ambiguous raises an `InputError` that names the file, row, column and cause.
    """
    return measurements_beside(sensors, readings, start, ())


def measurements_beside(
    sensors: File, readings: Files, start: object, columns: Collection[str]
) -> tuple[Sensors, Floats]:
    """The same, where some `columns` of the readings have another use."""
    sheet, names, points = read_positions(Path(sensors))
    with _without_collector():
        times, data = read_all(readings, names, start, columns)[1:]
    return Sensors(points, times, names, to=read_ends(sheet)), data


def describe_tables(
    sensors: Path, readings: Files | None, start: object = None, columns: Collection[str] = ()
) -> str:
    """How the tables are understood, column by column."""
    sheet, names, points = read_positions(sensors)
    read_ends(sheet)
    spans = " × ".join(f"[{axis.min():g}, {axis.max():g}]" for axis in points.T)
    lines = [*_account(sheet), f"  {counted(len(names), 'sensor')} in {spans}"]
    if readings is not None:
        sheets, times, data = read_all(readings, names, start, columns)
        for sheet in sheets:
            logs = [c for c, title in enumerate(sheet.header) if title in columns]
            sheet.uses = dict.fromkeys(logs, "a log of the model") | sheet.uses
            lines += ["", *_account(sheet)]
        lines += ["", "Together"] * (len(sheets) > 1)
        if times is not None:
            lines.append(f"  {counted(len(times), 'time')} from {times[0]:g} to {times[-1]:g}")
        else:
            lines.append(f"  no times: {counted(len(np.atleast_2d(data)), 'experiment')}")
        known = data[~np.isnan(data)]
        span = f" from {known.min():g} to {known.max():g}" if known.size else ""
        lines.append(
            f"  {counted(known.size, 'reading')}{span}, {data.size - known.size:,} missing"
        )
    return "\n".join(lines)


def _account(sheet: Sheet) -> list[str]:
    titles = [quoted(title) for title in sheet.header]
    width = max(map(len, titles))
    return [
        str(sheet.path),
        f"  the header in row {sheet.header_row}",
        *(f"  {note}" for note in dict.fromkeys(sheet.notes)),
        *(
            f"  column {column + 1:<3} {title:<{width}}  {sheet.uses.get(column, 'not used')}"
            for column, title in enumerate(titles)
            if sheet.header[column] or column in sheet.uses
        ),
        f"  {counted(len(sheet.rows), 'row')} of data"
        + "".join(f", from row {row}" for row, _ in sheet.rows[:1]),
    ]
