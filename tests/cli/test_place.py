"""`sparsefem place`, and then `sparsefem run` on its sensors."""

import csv

import closed_forms
import numpy as np
import pytest

import sparsefem as sf
from sparsefem.cli.main import main
from sparsefem.study.study_file.place import place

STUDY = """
mesh_error = "ignore"

[model]
kind = "transport"
mesh = { cells = 24, lower = [-1, -1], upper = [2, 2] }

[data]
sensors = "out/sensors.csv"
readings = "readings.csv"
noise = 0.01

[regulariser]
kind = "point-sources"

[place]
count = 4
times = [0.05, 0.075, 0.1]
candidates = { grid = 4, lower = [0, 0], upper = [1, 1] }
scenarios = { size = 2, lower = [0.3, 0.3], upper = [0.7, 0.7], count = 10 }
"""
GRID, REGION = (line.partition(" = ")[2] for line in STUDY.splitlines()[-2:])


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.csv").write_text("Name;X;Y\nP1;0,5;0\nmast, west;0;1\nC;1;0,75\n")

    def written(*changes):
        text = STUDY
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "study.toml").write_text(text)
        return tmp_path / "study.toml"

    return written


def test_run_finds_a_source_with_the_sensors_that_place_wrote(study, tmp_path, capsys):
    path = str(
        study(
            "count = 4", 'count = 5\nkeep = "old.csv"', "cells = 24", "cells = 48", "0.01", "0.03"
        )
    )
    assert main(["place", path]) == 0
    assert "5 of 18 candidates" in capsys.readouterr().out
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "These sensors fix every scenario" in page
    assert "data:image/png" in page
    layout, truth = sf.Layout.load("out/layout.npz"), sf.Spikes([[0.42, 0.6]], [2])
    sensors = layout.sensors
    assert sensors.names[:3] == ("P1", "mast, west", "C")
    readings = np.column_stack(
        [sensors.times, closed_forms.spill(sensors.points, sensors.times, truth, 1.0)]
    )
    with open("readings.csv", "w", newline="") as file:
        csv.writer(file).writerows([["time", *sensors.names], *readings.tolist()])
    assert sf.read_measurements("out/sensors.csv", "readings.csv")[0].points == pytest.approx(
        sensors.points
    )
    assert main(["run", path, "--out", "answer"]) == 0
    found = np.loadtxt("answer/estimate.csv", delimiter=",", skiprows=1, usecols=(0, 1), ndmin=2)
    assert found[0] == pytest.approx([0.42, 0.6], abs=0.02)
    # Now that there are readings, their sensors are not replaced.
    assert main(["place", path]) == 2
    assert "is an input of the study" in capsys.readouterr().err


def test_a_network_is_judged_and_its_report_warns(study, tmp_path):
    (tmp_path / "line.csv").write_text("name,x,y,x_to,y_to\nA,0,0.1,0.2,0.1\nB,1,0.1,,\n")
    assert (
        main(["place", str(study("count = 4\n", "", f"candidates = {GRID}", 'keep = "line.csv"'))])
        == 0
    )
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Do not rely on these sensors" in page
    assert "mirror image" in page
    assert (tmp_path / "out/sensors.csv").read_text().splitlines()[:2] == [
        "name,x,y,x_to,y_to",
        "A,0,0.1,0.2,0.1",
    ]


@pytest.mark.filterwarnings("ignore:Too few|The layout cannot")
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("{ grid = [2, 3] }", [(x, y) for x in (-0.25, 1.25) for y in (-0.5, 0.5, 1.5)]),
        ('{ boundary = "left", count = 5 }', [(-1, y) for y in np.linspace(-1, 2, 5)]),
        (
            "{ along = [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], count = 4 }",
            [(0, 0), (0, 1), (1, 0), (1, 1)],
        ),
    ],
)
def test_candidates(study, given, expected):
    points = place(study(GRID, given, "count = 10", "count = 1")).study.model.observe.points
    assert sorted(map(tuple, points.round(9))) == expected


def test_switches(study):
    changes = (
        '"transport"',
        '"transport"\nactuators = [[0.5, 0.5]]',
        "point-sources",
        "total-variation",
    )
    layout = place(study(*changes, REGION, "{ size = 50, lower = 0.02, upper = 0.06 }")).layout
    times = layout._scene.causes
    assert (times.min(), times.max()) == pytest.approx((0.02, 0.06), abs=1e-3)
    assert layout._scene.chart.size == 50
    assert "time of a switch" in str(layout)


def test_parameters(study):
    known = (
        '[regulariser]\nkind = "point-sources"',
        "[cause]\npositions = [[0.4, 0.5]]\nweights = [2]",
    )
    guess = '"transport"', '"transport"\nconductivity = { guess = 1, lower = 0.9, upper = 5 }'
    layout = place(study(*known, *guess, REGION, "{ factor = 2, count = 2 }")).layout
    sensors, source = layout.sensors, sf.Spikes([[0.4, 0.5]], [2])
    for error, value in zip(layout.errors, (1, 0.9), strict=True):
        ahead, behind = (
            closed_forms.spill(sensors.points, sensors.times, source, value * f)
            for f in (1.001, 0.999)
        )
        assert error == pytest.approx(0.01 * 0.002 / np.linalg.norm(ahead - behind), 0.1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("count = 4", "count = 17", "only 16 candidates"),
        ("count = 4", "count = 4\nspacing = 2", "spacing of 2 cannot be met"),
        ("count = 4", "cuont = 4", 'Did you mean "count"'),
        ("count = 4\n", "", "lacks count"),
        ("noise = 0.01", "", "[data] lacks noise"),
        ("size = 2,", "", "scenarios lacks size"),
        ("size = 2", "size = [0, 2]", "of one sign"),
        ("[0.3, 0.3], upper = [0.7, 0.7]", "[3, 3], upper = [4, 4]", "lie outside the mesh"),
        (GRID, '{ boundary = "fence" }', "no boundary of the mesh"),
        (GRID, "{ count = 5 }", "grid, boundary and along"),
        (GRID, '"absent.csv"', "absent.csv"),
    ],
)
def test_refusals(study, old, new, message, tmp_path, capsys):
    assert main(["place", str(study(old, new))]) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


PLUME = """
[model]
kind = "plume"
mesh = { cells = 60, lower = [0, 0], upper = [60, 60] }
wind = "wind.csv"

[data]
noise = 0.1

[place]
count = 3
candidates = { along = [[0, 0], [60, 0], [60, 60], [0, 60], [0, 0]], count = 24, height = 2 }
scenarios = { size = 300, lower = [25, 25], upper = [35, 35], count = 4 }
"""


def test_masts_go_downwind_at_the_times_of_the_wind(tmp_path, monkeypatch):
    rows = (f"{time},3,{270 + 30 * np.sin(time)}\n" for time in range(12))
    (tmp_path / "wind.csv").write_text("time,speed,direction\n" + "".join(rows))
    (tmp_path / "study.toml").write_text(PLUME)
    # Too little for the footprints of all candidates at all nodes, which nobody needs.
    monkeypatch.setattr("sparsefem.machine.memory", lambda: 5e7)
    placed = place(tmp_path / "study.toml")
    assert placed.layout.sensors.times.tolist() == list(range(12))
    assert (placed.layout.sensors.points[:, [0, 2]] == [60, 2]).all()
    assert placed.layout.bound <= placed.layout.error < 1
    with pytest.raises(sf.InputError, match="24 sensors on 3,721 nodes"):
        placed.study.model.adjoint(np.ones((12, 24)))
    (tmp_path / "study.toml").write_text(PLUME.replace(", height = 2", ""))
    with pytest.raises(sf.InputError, match="need a height"):
        place(tmp_path / "study.toml")
