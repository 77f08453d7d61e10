"""Leaks from a study file, and stored."""

import csv
import shutil
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from reference import ROOT

import sparsefem as sf
from sparsefem.cli.main import main
from sparsefem.study.study_file import read_study

GAS = ROOT / "examples/studies/gas"


@pytest.mark.filterwarnings("ignore:The residual is")
def test_the_ready_study(tmp_path, capsys):
    assert main(["run", str(GAS / "study.toml"), "--out", str(tmp_path)]) == 0
    header, *rows = csv.reader((tmp_path / "estimate.csv").read_text().splitlines())
    names = ["x", "y", "on", "off", "rate"]
    assert header == [*names, *(f"{name}_error" for name in names), "determined"]
    assert [row[-1] for row in rows] == ["true", "true"]
    values, errors = np.hsplit(np.array(rows)[:, :-1].astype(float), 2)
    assert (abs(values - [[30, 45, 20, 80, 600], [68, 30, 100, 160, 900]]) < 2 * errors).all()
    printed = capsys.readouterr().out
    assert "Use this answer with care" in printed
    assert printed.count(" rate") == 1  # No table of fragments beside the answer.
    assert "e+0" not in printed
    assert "than was taken out" not in printed  # A plume is exact between the nodes.


def test_stored_leaks_open_and_plot():
    stored = Path(__file__).parents[1] / "format_2/leaks.npz"
    result = sf.load(stored)
    assert isinstance(result.estimate, sf.Leaks)
    assert str(result) == stored.with_suffix(".txt").read_text("utf-8")
    site = result.plot(truth=result.sources).axes[0]
    assert [rose.name for rose in site.child_axes] == ["polar"]
    plt.close("all")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(GAS, tmp_path / "gas")


def changed(path, old, new):
    text = path.read_text("utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), "utf-8")


def test_the_wind_as_components_or_under_other_titles(folder):
    right = read_study(folder / "study.toml").model
    assert right.observe.to[[0, -1]].tolist() == [[5, 5, 2], [50, 12, 2]]
    changed(folder / "wind.csv", "speed,direction", "WS_Avg,WD")
    changed(folder / "study.toml", "spread = 12", 'speed = "WS_Avg", direction = "WD"')
    assert np.array_equal(
        read_study(folder / "study.toml").model.wind.velocities, right.wind.velocities
    )
    rows = np.c_[right.wind.velocities, np.full(180, 7), np.full(180, 0.3)]
    np.savetxt(folder / "wind.csv", rows, delimiter=",", header="u (m/s),v (m/s),spread,vertical")
    changed(folder / "study.toml", ', speed = "WS_Avg", direction = "WD"', "")
    wind = read_study(folder / "study.toml").model.wind
    assert np.c_[wind.velocities, wind.spread, wind.vertical] == pytest.approx(rows)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "wind.csv",
            "direction\n",
            "direction\n-0.5,2,10\n",
            "has 181 rows, but the readings have 180",
        ),
        ("wind.csv", "\n179.5,", "\n190,", "has the time 190, where the readings have 179.5"),
        ("wind.csv", "speed", "speed (km/h)", "Convert it to m/s"),
        ("wind.csv", "direction", "angle", 'needs the columns "u" and "v"'),
        ("sensors.csv", "80,75,2", "180,75,2", r'path of sensor 6 \("north"\)'),
        ("sensors.csv", "80,75,2", "80,,2", "coordinate is missing"),
        ("sensors.csv", "z_to", "note", "both of the columns z and z_to"),
        ("study.toml", "upper = [90, 70]", "top = [90, 70]", "within has the unknown key"),
    ],
)
def test_bad_tables_are_refused(folder, name, old, new, message):
    changed(folder / name, old, new)
    with pytest.raises(sf.InputError, match=message):
        read_study(folder / "study.toml")
