"""Reading tables of measurements: growth with the rows, and clean files against a baseline.

`python benchmarks/table_files.py growth clean`. With SPARSEFEM_BASELINE set to the `src` folder of
another version, `clean` compares with that too.
"""

import csv
import datetime
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import openpyxl
from measure import alone, heading, race, row, run, timed

import sparsefem as sf

NAMES = [f"S{i}" for i in range(10)]
BEGIN = datetime.datetime(2025, 1, 20)
BEST_OF_FIVE = """
import sys, timeit, sparsefem as sf
job = lambda: sf.read_measurements(sys.argv[1], sys.argv[2], start=sys.argv[3] or None)
print(min(timeit.repeat(job, "import gc; gc.enable()", number=1, repeat=5)))
"""


def write(folder, kind, rows):
    """Simulated readings of ten sensors. Gives the arguments of `read_measurements`."""
    (folder / "sensors.csv").write_text("name,x\n" + "".join(f"{name},0\n" for name in NAMES))
    values = np.random.default_rng(0).random((rows, len(NAMES))).round(5).tolist()
    moments = [BEGIN + datetime.timedelta(seconds=t) for t in range(rows)]
    header, times, start = ["time", *NAMES], range(rows), None
    if kind == "ISO dates":
        times, start = moments, str(BEGIN)
    if kind == "logger":
        header = ["Date Time, GMT+01:00", *(f"Temp, °C (LBL: {name})" for name in NAMES)]
        times, start = [f"{moment:%m/%d/%y %I:%M:%S %p}" for moment in moments], str(BEGIN)
    table = [header, *([t, *cells] for t, cells in zip(times, values, strict=True))]
    if kind == "long":
        table = [["time", "sensor", "value"]] + [
            [t, *pair] for t, *cells in table[1:] for pair in zip(NAMES, cells, strict=True)
        ]
    if kind == "decimal commas":
        table = [[str(cell).replace(".", ",") for cell in cells] for cells in table]
    path = folder / ("readings.xlsx" if kind == "xlsx" else "readings.csv")
    if kind == "xlsx":
        sheet = (book := openpyxl.Workbook(write_only=True)).create_sheet()
        for cells in table:
            sheet.append(cells)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=";" if kind == "decimal commas" else ",").writerows(table)
    return folder / "sensors.csv", path, start


def read(sensors, readings, start):
    warnings.simplefilter("error")
    return timed(lambda: sf.read_measurements(sensors, readings, start=start))[0]


def growth():
    heading("Ten times the rows", "table", "readings", "s", "MB", "× time", "× memory")
    with tempfile.TemporaryDirectory() as name:
        for kind in "plain", "logger", "long", "xlsx":
            rows = 4000 if kind == "xlsx" else 10_000
            (_, idle), (short, small), (long, large) = (
                alone(read, *write(Path(name), kind, count)) for count in (2, rows, 10 * rows)
            )
            growths = long / short, (large - idle) / (small - idle)
            row(kind, f"{100 * rows:,}", long, 1000 * (large - idle), *growths)


def clean():
    heading("Clean files", "table", "rows", "ms", "over csv.reader", "over the baseline")
    sources = {"ours": Path(sf.__file__).parents[1], "other": os.environ.get("SPARSEFEM_BASELINE")}
    with tempfile.TemporaryDirectory() as name:
        for kind, rows in [
            *(("plain", rows) for rows in (30, 500, 20_000)),
            *((kind, rows) for kind in ("ISO dates", "decimal commas") for rows in (500, 20_000)),
        ]:
            sensors, path, start = write(Path(name), kind, rows)
            command = [sys.executable, "-c", BEST_OF_FIVE, sensors, path, start or ""]
            seconds = {
                version: float(subprocess.check_output(command, env={"PYTHONPATH": str(source)}))
                for version, source in sources.items()
                if source
            }
            split = race({"csv": lambda: list(csv.reader(path.read_text().splitlines()))})  # noqa: B023
            ours = seconds["ours"]
            other = ours / seconds["other"] if "other" in seconds else ""
            row(kind, f"{rows:,}", 1000 * ours, ours / split["csv"][0], other)


if __name__ == "__main__":
    run(growth, clean)
