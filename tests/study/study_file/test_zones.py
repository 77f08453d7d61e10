"""Subdomains that a study file draws as boxes."""

import pytest

import sparsefem as sf
from sparsefem.cli.findings import findings_of
from sparsefem.study.study_file import read_study

WALL = """
[model]
kind = "transport"
release = "steady"
mesh = { cells = 10, subdomains = { brick = {}, wool = { lower = 0.6 } } }
conductivity = { brick = 1, wool = { guess = 1 } }
boundary = { left = { kind = "fixed", value = 20 }, right = { kind = "fixed", value = 0 } }

[data]
sensors = "sensors.csv"
readings = "readings.csv"
"""


@pytest.fixture
def wall(tmp_path):
    # Resistances of 0.6 and 0.4 / 0.1 in series carry 20 / 4.6.
    (tmp_path / "sensors.csv").write_text("name,x\nA,0.3\nB,0.6\nC,0.8\n")
    (tmp_path / "readings.csv").write_text("A,B,C\n18.696,17.391,8.696\n")

    def read(old="", new=""):
        (tmp_path / "study.toml").write_text(WALL.replace(old, new))
        return read_study(tmp_path / "study.toml")

    return read


def test_a_wall_of_two_layers(wall):
    fit = findings_of(wall()).refit
    assert fit.parameters["conductivity.wool"] == pytest.approx(0.1, rel=1e-3)


def test_an_edge_within_a_cell_is_said(wall):
    with pytest.warns(UserWarning, match="subdomains.wool cuts cells that are up to 0.1 wide"):
        assert wall("0.6", "0.63").model.mesh.subdomains["wool"].tolist() == [6, 7, 8, 9]


@pytest.mark.parametrize(
    ("new", "message"),
    [("lower = 0", "brick has no cell"), ("lower = 2", "above upper"), ("from = 0.6", "from")],
)
def test_refusals(wall, new, message):
    with pytest.raises(sf.InputError, match=message):
        wall("lower = 0.6", new)
