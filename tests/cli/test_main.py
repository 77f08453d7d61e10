import pytest
from reference import MESHES

from sparsefem.cli.demos import DEMOS
from sparsefem.cli.main import main


@pytest.mark.parametrize("name", DEMOS)
def test_demos(name, tmp_path, capsys):
    assert main(["demo", name, "--out", str(tmp_path)]) == 0
    assert "Converged" in capsys.readouterr().out
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_mesh(capsys):
    assert main(["mesh", str(MESHES / "plate.msh")]) == 0
    report = capsys.readouterr().out
    for part in "Gmsh: ", "7,100 triangles", "holes (76 edges)", "copper", "constant coordinate z":
        assert part in report


def test_bad_input_takes_one_line(capsys):
    assert main(["mesh", "absent.msh"]) == 2
    assert capsys.readouterr().err == "error: absent.msh: The file does not exist.\n"


def test_a_new_study_replaces_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["new"]) == 0
    assert "slug_test         A slug test" in capsys.readouterr().out
    assert main(["new", "slug"]) == 2
    assert "slug_test" in capsys.readouterr().err
    assert main(["new", "slug_test"]) == 0
    (tmp_path / "slug_test/readings.csv").write_text("mine")
    assert main(["new", "gas", "slug_test"]) == 2
    assert "already holds readings.csv, sensors.csv, study.toml" in capsys.readouterr().err
    assert (tmp_path / "slug_test/readings.csv").read_text() == "mine"
    assert not (tmp_path / "slug_test/wind.csv").exists()
