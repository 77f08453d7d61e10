"""The wind, from a table that has a row for each time of the readings."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.errors import InputError
from sparsefem.io.tables.columns import Wanted
from sparsefem.io.tables.names import NameLackingError
from sparsefem.io.tables.readings import read_readings
from sparsefem.io.tables.sources import loggers_for_column
from sparsefem.text import counted

QUANTITIES = "u", "v", "speed", "direction", "spread", "vertical"


def read_wind(path: Path, titles: Mapping[str, str], times: Floats, start: object) -> dict[str, Floats]:
    pass
