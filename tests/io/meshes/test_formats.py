"""What holds for every format."""

import gzip
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np
import pytest
from mesh_samples import SAMPLES, holds, mutated

import sparsefem as sf
from sparsefem.io.meshes.formats import FORMATS
from sparsefem.io.meshes.read import reading_of

RESAVED = {
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "end mark of DOS": lambda text: text.encode() + b"\x1a",
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture(params=SAMPLES)
def sample(request, tmp_path, capfd):
    path = SAMPLES[request.param].save(tmp_path / request.param)
    capfd.readouterr()  # meshio's writers print.
    return SAMPLES[request.param], path


def test_every_sample_is_read_whole_and_in_silence(sample, capfd):
    expected, path = sample
    reading = reading_of(path)
    expected.check(reading.mesh)
    assert reading.held.startswith(f"{expected.format}: ")
    assert capfd.readouterr() == ("", "")


def test_the_manual_lists_the_formats_and_endings_that_are_tested():
    manual = (Path(__file__).parents[3] / "docs" / "meshes.md").read_text()
    table = manual.partition("## Formats")[2].partition("\n## ")[0]
    listed = {
        (name, ending)
        for name, endings in re.findall(r"^\| (.+?) \| (`\..+?) \|", table, re.MULTILINE)
        for ending in re.findall("`(.+?)`", endings)
    }
    tested = {(s.format, Path(name.removesuffix(".gz")).suffix) for name, s in SAMPLES.items()}
    assert listed == tested == {(f.name, ending) for f in FORMATS for ending in f.endings.split()}


def test_text_saved_again_reads_the_same(sample):
    expected, path = sample
    content = path.read_bytes()
    if b"\0" in content:
        path.write_bytes(content if path.suffix == ".gz" else gzip.compress(content))
        expected.check(sf.read_mesh(path))
        return
    for name, resave in RESAVED.items():
        if name == "no last line end" and path.suffix == ".node":
            continue  # It would end in a coordinate, which warns.
        path.write_bytes(resave(content.decode()))
        expected.check(sf.read_mesh(path))


def test_a_cut_is_refused_or_loses_no_cell(sample):
    expected, path = sample
    content = path.read_bytes()
    ends = [found.end() for found in re.finditer(rb"\n", content)] if b"\0" not in content else []
    spread = np.random.default_rng(0).integers(0, len(content), 40)
    refused = 0
    for end in {*ends[-40:], *spread, *range(len(content) - 12, len(content))}:
        path.write_bytes(content[:end])
        try:
            mesh = sf.read_mesh(path)
        except sf.InputError:
            refused += 1
        except UserWarning as warning:  # Only where a format can prove nothing.
            assert re.search("may be cut short|lies on no cell", str(warning))  # noqa: PT017
        else:
            holds(mesh, expected.shape)
    assert refused >= 20


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_damage_gives_a_mesh_or_an_input_error(sample):
    path = sample[1]
    content, rng = path.read_bytes(), np.random.default_rng(0)
    if content.startswith(b"\x89HDF"):
        pytest.skip("HDF5 is parsed by its own library")
    refused = 0
    for _ in range(25):
        path.write_bytes(mutated(content, rng))
        try:
            assert np.isfinite(sf.read_mesh(path).p).all()
        except sf.InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("markers.su2", "NELEM= 6", "NELEM= 7", "ends early.*announces 7 elements, and holds 6"),
        ("markers.su2", "NELEM= 6", "NELEM= 5", "line 9"),
        ("markers.su2", "NMARK= 2", "NMARK= 3", "ends early.*3 markers"),
        ("points.dat", "ELEMENTS=6", "ELEMENTS=8", "ends early.*announces 8 elements, and holds 6"),
        ("points.dat", "ELEMENTS=6", "ELEMENTS=5", "more rows"),
        ("points.dat", "NODES=12", f"NODES={10**15}", "ends early"),
        ("text22.msh", "\n8\n", "\n9\n", "ends early.*announces 9 elements"),
        ("text22.msh", "\n8\n", "\n7\n", "announces only 7"),
        ("text22.msh", "\n12\n", "\n11\n", "more than it announces"),
        ("text22.msh", "\n12\n", "\n13\n", r"13 nodes ends early.*\$EndNodes"),
        ("text22.msh", "\n12 1.0", "\n11 1.0", "node 11 twice"),
        ("text41.msh", "2 6 1 6", "2 7 1 6", "announces 7 elements"),
        ("text.stl", "endsolid", "", "ends early.*endsolid"),
        ("part.inp", "*End Part", "", r"ends early.*\*End Part"),
        ("part.inp", "*End Assembly", "", r"ends early.*\*End Assembly"),
        ("free.fem", "ENDDATA", "", "ends early.*ENDDATA"),
        ("parts.mdpa", "End SubModelPart\n", "", "ends early.*End SubModelPart"),
        ("a.vol", "endmesh", "", "ends early.*endmesh"),
        ("a.post", "$FIN", "", r"ends early.*\$FIN"),
        ("a.off", "12 12 0", "12 11 0", "more faces"),
        ("a.xml", 'size="36"', 'size="37"', "announces 37"),
        ("pieces.vtu", 'NumberOfCells="4"', 'NumberOfCells="5"', "announces 5 cells"),
        ("pixels.vtk", "CELLS 6", "CELLS 7", "announces 7 cells"),
        ("groups.f3grid", " 5 6\n*", " 5 7\n*", "zone 7"),
        ("image.vtk", "4 3 2", "100000 100000 100000", "needs about .* GB"),
        ("pieces.vtu", 'NumberOfCells="4"', f'NumberOfCells="{10**14}"', "needs about .* GB"),
    ],
)
def test_what_is_read_is_held_against_what_is_announced(tmp_path, name, old, new, cause):
    path = SAMPLES[name].save(tmp_path / name)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(sf.InputError, match=cause):
        sf.read_mesh(path)


def test_the_limit_of_size_is_the_machines_memory(tmp_path, monkeypatch):
    path = SAMPLES["text22.msh"].save(tmp_path / "a.msh")
    for memory, what in (4000, "A mesh of 6 cells"), (100, "A file"):
        monkeypatch.setattr("sparsefem.machine.memory", lambda memory=memory: memory)
        with pytest.raises(sf.InputError, match=what):
            sf.read_mesh(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.vtp", "<VTKFile/>", "VTK.*ParaView"),
        ("a.step", "ISO-10303-21;", "geometry.*Gmsh"),
        ("a.dat", "#!TDV112", "Tecplot's binary.*ParaView"),
        ("a.mesh", "MFEM mesh v1.0", "MFEM.*PrintVTK"),
        ("a.exo", "CDF\5", "nccopy"),
        ("a.msh", "(2 2)\n(12 (0 1 6 0))\n(12 (1 1 6 1 3))\n", "Fluent.*faces.*Nastran"),
    ],
)
def test_other_formats_are_refused_by_name_with_a_way_out(tmp_path, name, content, cause):
    (tmp_path / name).write_text(content)
    with pytest.raises(sf.InputError, match=cause):
        sf.read_mesh(tmp_path / name)


def test_threads_leave_warnings_and_output_alone(tmp_path):
    mesh, state = sf.rectangle(20), (sys.stdout, sys.stderr, warnings.filters)

    def work(number):
        path = tmp_path / f"{number}.{('vtu', 'vtk', 'xdmf')[number % 3]}"
        sf.write_fields(path, mesh, flow=mesh.p.T)
        return sf.read_mesh(path).t.shape

    with ThreadPoolExecutor(3) as pool:
        jobs = [pool.submit(work, number) for number in range(9)]
        while wait(jobs, timeout=1e-3).not_done:
            now = sys.stdout, sys.stderr, warnings.filters
            assert all(a is b for a, b in zip(now, state, strict=True))
    assert [job.result() for job in jobs] == [mesh.t.shape] * 9
