import csv
import shutil

import matplotlib.pyplot as plt
import meshio
import numpy as np
import pytest
from electrodes import simulated
from reference import ROOT

import sparsefem as sf
from sparsefem.cli.main import main
from sparsefem.study.study_file import read_study

READY = ROOT / "examples" / "studies" / "tank"
TABLES = {
    n: np.loadtxt(READY / f"{n}.csv", delimiter=",") for n in ("currents", "empty", "readings")
}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(READY, tmp_path / "tank")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


def test_the_ready_study(tmp_path):
    assert main(["run", str(READY / "study.toml"), "--out", str(tmp_path)]) == 0
    with (tmp_path / "regions.csv").open() as file:
        water, rod, bar = csv.DictReader(file)
    assert float(water["value"]) == pytest.approx(8e-4, rel=0.01)
    assert [float(r[axis]) for r in (rod, bar) for axis in "xy"] == pytest.approx(
        [-0.045, 0.03, 0.045, -0.025], abs=0.002
    )
    labels = sf.load(tmp_path / "result.npz").labels
    assert set(labels) == {0, 1, 2}
    assert (meshio.read(tmp_path / "fields.vtu").cell_data["label"][0] == labels).all()
    assert (
        np.genfromtxt(tmp_path / "estimate.csv", delimiter=",", names=True)["label"] == labels
    ).all()
    assert "background" in (tmp_path / "report.html").read_text("utf-8")


def test_tables_as_people_save_them(folder):
    readings, order = TABLES["readings"].copy(), np.random.default_rng(0).permutation(16)
    readings[0, 0] = readings[3, -1] = np.nan
    lines = [";".join(f"{v:g}".replace(".", ",").replace("nan", "") for v in r) for r in readings]
    (folder / "readings.csv").write_text("\r\n".join(["Volts, 3 May", "", *lines]), "utf-16")
    header = "\t".join(f"e{k}" for k in order)
    np.savetxt(
        folder / "currents.csv",
        TABLES["currents"][:, order],
        "%g",
        "\t",
        header=header,
        comments="",
    )
    study = read_study(folder / "study.toml")
    assert study.data == pytest.approx(readings, nan_ok=True)
    assert (study.model._core.wiring.currents == TABLES["currents"]).all()
    assert study.regulariser.reference == study.model.background


def test_four_point_readings(folder):
    places = [(i, j) for i in range(16) for j in range(15)]
    for name, listed in ("readings", places), ("empty", places[:0:-1]):
        rows = [
            f"E{j},E{j + 1},E{i},E{(i + 5) % 16},{TABLES[name][i, j] / 0.0015}" for i, j in listed
        ]
        (folder / f"{name}.csv").write_text("\n".join(["M,N,A,B,Resistance (Ohm)", *rows, ""]))
    edit(folder / "study.toml", 'currents = "currents.csv"\nprobes = "probes.csv"\n', "")
    study = read_study(folder / "study.toml")
    assert study.data == pytest.approx(TABLES["readings"].ravel() / 0.0015)
    expected = np.append(np.nan, TABLES["empty"].ravel()[1:] / 0.0015)
    assert study.model.forward(study.model.background) == pytest.approx(expected, nan_ok=True)
    assert study.model.background == pytest.approx(8e-4, rel=0.01)
    edit(folder / "readings.csv", "E1,E2", "E1,E22")
    with pytest.raises(sf.InputError, match=r'row 3, column 2 .*"E22" is not the name of an elec'):
        read_study(folder / "study.toml")


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.toml", 'probes = "probes.csv"', "", "both currents and probes"),
        ("study.toml", 'electrodes = "electrodes.csv"', "", "lacks electrodes"),
        ("study.toml", "baseline =", "baselin =", 'Did you mean "baseline"'),
        ("study.toml", '"empty.csv"', '"probes.csv"', "16 cells, and needs 15"),
        ("study.toml", "radius = 0.115", "radius = 0.05", "electrode 0 .* outside the mesh"),
        ("study.toml", 'kind = "materials"\nvalues', 'kind = "tgv"\n#', "materials, regions"),
        ("currents.csv", "0.0015", "0.002", "row 0 sums to"),
        ("currents.csv", "0.0015", "", "row 1, column 1.*Write 0"),
        ("readings.csv", "\n", "\n#DIV/0!,0\n", "row 2: the row has 2 cells"),
        ("readings.csv", ",", "V,", "row 1, column 1"),
        ("readings.csv", "\n", "\n# ", "has 15 rows of numbers, and needs 16"),
    ],
)
def test_slips(folder, name, old, new, message):
    edit(folder / name, old, new)
    with pytest.raises(sf.InputError, match=message):
        read_study(folder / "study.toml")


@pytest.mark.parametrize("mesh", [sf.rectangle(12, element="quad"), sf.box(5)])
def test_stored_regions_print_and_plot(mesh, tmp_path):
    model, data = simulated(mesh, (1, 0.1, 10), 2e-3)
    result = sf.solve(model, data, sf.Materials([1, 0.1, 10], reference="auto"), noise=1e-2)
    result.save(tmp_path / "run.npz")
    loaded = sf.load(tmp_path / "run.npz")
    assert str(loaded) == str(result)
    assert "2 regions in a background" in str(loaded)
    for figure in loaded.plot(truth=result.estimate), result.refit().plot():
        figure.canvas.draw()
        assert figure.axes[0].get_title() == "Regions"
        plt.close(figure)
