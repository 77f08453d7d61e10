import csv
import shutil

import meshio
import numpy as np
import pytest
from reference import DATA, ROOT

import sparsefem as sf
from sparsefem.cli import run
from sparsefem.cli.main import main

TITLE = "<script>document.title='ran'</script><img src=missing.png> $x^ & more"
STUDY = (ROOT / "tests/study/format_1/study.toml").read_text()


@pytest.fixture
def study(tmp_path):
    for name in "sensors.csv", "readings.csv":
        shutil.copy(DATA / name, tmp_path)

    def start(text=STUDY):
        (tmp_path / "study.toml").write_text(text)
        return main(["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")])

    return start


def test_the_outputs(study, tmp_path):
    assert study() == 0
    header, *rows = csv.reader((tmp_path / "out/estimate.csv").read_text().splitlines())
    assert ",".join(header) == "x,y,weight,x_error,y_error,weight_error,determined"
    assert [float(row[2]) for row in rows] == pytest.approx([2, 1.2, 0.7], abs=0.02)
    assert {row[-1] for row in rows} == {"true"}
    result = sf.load(tmp_path / "out/result.npz")
    assert np.array_equal(meshio.read(tmp_path / "out/fields.vtu").point_data["dual"], result.dual)


@pytest.mark.parametrize("name", ["plate", "heater", "wave", "inclusion"])
def test_the_ready_studies(name, tmp_path):
    assert main(["new", name, str(tmp_path)]) == 0
    assert main(["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]) == 0
    assert {p.name for p in (tmp_path / "out").iterdir()} == {
        "estimate.csv",
        "result.npz",
        "fields.vtu",
        "report.html",
    }


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_leaks_and_a_wind_together(tmp_path):
    assert (
        main(["run", str(ROOT / "examples/studies/leak/study.toml"), "--out", str(tmp_path)]) == 0
    )
    (wind,), leaks = rows_of(tmp_path / "parameters.csv"), rows_of(tmp_path / "estimate.csv")
    assert wind["name"] == "velocity.0"
    assert abs(float(wind["value"]) - 2) < 3 * float(wind["error"]) < 0.1
    assert [float(leak["weight"]) for leak in leaks] == pytest.approx([50, 25], rel=0.05)
    page = (tmp_path / "report.html").read_text()
    assert page.index("can be trusted") < page.index("Converged")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[cause]", '[regulariser]\nkind = "point-sources"\n[cause]', "has both"),
        ("{ guess = 100 }", "{ guess = 100, uper = 3 }", 'Did you mean "upper"'),
        ("{ guess = 100 }", "{ guess = 100, upper = 3 }", "outside its bounds"),
        ("cells = 2", "cells = { guess = 2 }", "mesh cannot be calibrated"),
        ('around = "cause"', 'around = "well"', "'sensors', 'cause'"),
        ("[data]", "[data]\nnoise = { floor = 1, drfit = 2 }", 'Did you mean "drift"'),
        ("[data]", "[data]\nlag = { S1 = 2 }", "lacks S2"),
        ("weights", "rates", "unknown key"),
    ],
)
def test_slips_in_a_calibration(old, new, message, tmp_path, capsys):
    folder = shutil.copytree(ROOT / "examples/studies/pumping_test", tmp_path / "study")
    (folder / "study.toml").write_text((folder / "study.toml").read_text().replace(old, new))
    assert main(["run", str(folder / "study.toml"), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("final_time", "finaltime", 'Did you mean "final_time"'),
        ("[data]", "[dta]", 'Did you mean "data"'),
        ("point-sources", "point-source", 'Did you mean "point-sources"'),
        ("steps = 1000", "", "lacks steps"),
        ("steps = 1000", 'steps = 9\nboundary.kind = "insulated"', 'Did you mean "flux"'),
        ("steps = 1000", 'steps = "many"', "steps must be"),
        (
            "steps = 1000",
            'steps = 9\nboundary = { kind = "fixed", valu = 1 }',
            'Did you mean "value"',
        ),
        ("noise = 0.1", "", "no weight"),
        ("readings.csv", "absent.csv", "absent.csv"),
        ("[model]", "[model", "not valid TOML"),
    ],
)
def test_bad_studies_take_one_line(study, capsys, old, new, message):
    assert study(STUDY.replace(old, new)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


@pytest.mark.filterwarnings("default")
def test_stopping_short_and_failing_late(study, tmp_path, monkeypatch):
    assert study(STUDY + "[solver]\nmax_iterations = 1\n") == 1
    before = {path: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert b"Not converged" in before[tmp_path / "out/report.html"]

    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(run, "report", fail)
    assert study() == 2
    assert {path: path.read_bytes() for path in (tmp_path / "out").iterdir()} == before


def test_the_report_in_a_browser(study, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no Chromium")
    from playwright.sync_api import sync_playwright

    assert study(f'title = "{TITLE}"\n{STUDY}') == 0
    address, requests = (tmp_path / "out/report.html").as_uri(), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.title() == page.inner_text("h1") == TITLE
        assert (
            page.evaluate("[...document.images].map(image => image.naturalWidth > 500)")
            == [True] * 2
        )
    assert [url for url in requests if not url.startswith("data:")] == [address]


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("old", "new", "status", "message"),
    [
        ("", "", 0, "times the noise"),
        ("source = 4.0", "", 0, "write source = 0"),
        ("[[model.experiments]]\nsource = 4.0", "", 2, "2 experiments, and readings.csv 3 rows"),
    ],
)
def test_slips_in_a_study_of_a_coefficient(tmp_path, capsys, old, new, status, message):
    folder = shutil.copytree(ROOT / "examples/studies/inclusion", tmp_path / "study")
    text = (folder / "study.toml").read_text().replace("../../..", ROOT.as_posix())
    (folder / "study.toml").write_text(text.replace(old, new) + "weight = 1.0\n")
    assert main(["run", str(folder / "study.toml"), "--out", str(tmp_path)]) == status
    assert message in capsys.readouterr().err
