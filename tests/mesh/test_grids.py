import numpy as np
import pytest

import sparsefem as sf


@pytest.mark.parametrize("element", ["triangle", "quad", "tet", "hex"])
def test_facets_and_names_are_those_of_scikit_fem(element):
    flat = element in ("triangle", "quad")
    mesh = sf.rectangle((3, 4), element=element) if flat else sf.box((2, 3, 4), element=element)
    plain = type(mesh)(mesh.p, mesh.t)
    assert np.array_equal(mesh.facets, plain.facets)
    assert np.array_equal(mesh.t2f, plain.t2f)
    for name, facets in plain.with_defaults().boundaries.items():
        assert np.array_equal(mesh.boundaries[name], facets)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"cells": 0}, "at least 1"),
        ({"cells": 2.5}, "whole number"),
        ({"cells": (1, 2, 3)}, "one number or 2"),
        ({"cells": 2, "upper": (1, 0)}, "above lower"),
        ({"cells": 2, "element": "hex"}, "'triangle', 'quad'"),
        ({"cells": 10**6}, "GB of memory"),
    ],
)
def test_bad_arguments(arguments, cause):
    with pytest.raises(sf.InputError, match=cause):
        sf.rectangle(**arguments)
