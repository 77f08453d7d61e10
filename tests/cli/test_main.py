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
