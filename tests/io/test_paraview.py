import meshio
import numpy as np
import pytest

import sparsefem as sf


@pytest.mark.parametrize("ending", ["vtu", "xdmf"])
@pytest.mark.parametrize("name", ['T < 5 & "raw"', "it's &amp; >", "θ in °C"])
def test_any_name_comes_back(tmp_path, ending, name):
    path = tmp_path / f"a.{ending}"
    sf.write_fields(path, sf.rectangle(2), **{name: np.arange(9), f"{name}!": np.arange(8)})
    stored = meshio.read(path)
    assert stored.point_data[name].tolist() == list(range(9))
    assert list(stored.cell_data) == [f"{name}!"]


@pytest.mark.parametrize(("ending", "name"), [("vtu", "a\0"), ("vtk", "a\nb"), ("vtk", "a b")])
def test_a_name_that_the_format_cannot_hold(tmp_path, ending, name):
    with pytest.raises(sf.InputError, match="name"):
        sf.write_fields(tmp_path / f"a.{ending}", sf.rectangle(2), **{name: np.arange(9)})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", ["vtu", "vtk", "xdmf"])
def test_flat_vectors_are_written_in_silence(tmp_path, ending, capfd):
    mesh = sf.rectangle(2)
    sf.write_fields(tmp_path / f"a.{ending}", mesh, flow=mesh.p.T, other=np.ones((8, 2)))
    assert capfd.readouterr() == ("", "")
    assert np.array_equal(meshio.read(tmp_path / f"a.{ending}").point_data["flow"][:, :2], mesh.p.T)
