import warnings

import pytest
from exports import SENSORS

import sparsefem as sf


@pytest.fixture
def opened(tmp_path):
    """Read a table's text or bytes. Gives the sensors, the data, and the warnings as one text."""

    def opened(readings, start=None, sensors=SENSORS):
        paths = tmp_path / "sensors.csv", tmp_path / "readings.csv"
        for path, content in zip(paths, (sensors, readings), strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            found = sf.read_measurements(*paths, start=start)
        return *found, " ".join(str(warning.message) for warning in caught)

    return opened
