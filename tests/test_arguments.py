import numpy as np
import pytest

import sparsefem as sf
from sparsefem import arguments

MASKED = np.ma.masked_equal([[[1, -999], [3, 4]], [[5, 6], [-999, 8]]], -999)


@pytest.mark.parametrize(
    "nest",
    [
        lambda a: a,
        list,
        lambda a: tuple(list(block) for block in a),
        lambda a: [[list(row) for row in block] for block in a],
        lambda a: [a[0], a[1].astype(float).filled(np.nan)],
    ],
)
def test_masks_survive_in_lists(nest):
    found = arguments.array("data", nest(MASKED), missing=True)
    assert np.array_equal(found, MASKED.astype(float).filled(np.nan), equal_nan=True)
    with pytest.raises(sf.InputError, match=r"entry \[0, 0, 1\]"):
        arguments.array("points", nest(MASKED))


def test_a_list_of_masked_rows_as_data():
    sensors = sf.Sensors(np.random.default_rng(0).uniform(0.1, 0.9, (12, 2)), [0.01, 0.02])
    model = sf.Heat(sf.rectangle(16), 0.02, 20, observe=sensors)
    data = model.forward(sf.Spikes([[0.3, 0.6]], [1]))
    data[1, 3] = -999
    rows = [np.ma.masked_equal(row, -999) for row in data]
    assert sf.solve(model, rows, sf.PointSources(0.01)).sources.weights[0] == pytest.approx(1, 0.01)
