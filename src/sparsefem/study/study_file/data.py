"""How the tables that a study names are understood."""

from pathlib import Path

from sparsefem.io.tables.measurements import describe_tables
from sparsefem.io.toml import read_toml
from sparsefem.study.study_file.courses import columns_in
from sparsefem.study.study_file.settings import check_keys, file_named, readings_named


def describe_data(path: Path) -> str:
    """Its sensors and readings, with its channels and its clocks. No model is built."""
    top = read_toml(path)[1]
    given = check_keys(str(path), top, ("data",), top)["data"]
    data = check_keys(f"[data] of {path}", given, ("sensors", "readings"), given)
    return describe_tables(
        file_named(path, "sensors", data["sensors"]),
        readings_named(path, data["readings"], []),
        data.get("start"),
        columns_in(top),
    )
