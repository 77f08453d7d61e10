"""Reading mesh files: against meshio, as they grow, and under damage."""

import gzip
import os
import resource
import signal
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import meshio
import numpy as np
from measure import OUT, ROOT, heading, race, row, run
from mesh_samples import SAMPLES, mutated

import sparsefem as sf
from sparsefem.mesh.cells import kind_of
from sparsefem.mesh.validity import check_conforming


def save(mesh, path, form=None, **options):
    kind = kind_of(mesh)
    cells = mesh.t[np.argsort(kind.file_order)].T.astype(int)
    tags = {name: [np.ones(len(cells), int)] for name in ("gmsh:physical", "gmsh:geometrical")}
    points = np.pad(mesh.p.T, ((0, 0), (0, 3 - kind.dimension)))
    stored = meshio.Mesh(points, [(kind.name, cells)], cell_data=tags if form == "gmsh22" else {})
    meshio.write(path, stored, form, **options)
    return path


def cost(job):
    """The least seconds of the processor, and the peak of bytes."""
    seconds = []
    for _ in range(2):
        start = time.process_time()
        job()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def gmsh():
    """The peer only parses: it neither checks nor repairs, and makes no mesh of the cells."""
    heading("Clean Gmsh files", "File", "Cells", "meshio.read, s", "read_mesh, s", "Ratio")
    with tempfile.TemporaryDirectory() as name:
        paths = sorted((ROOT / "meshes").glob("*.msh"))
        for shape, mesh in ("triangles", sf.rectangle(300)), ("tetrahedra", sf.box(30)):
            for form in "gmsh22", "gmsh":
                for binary in False, True:
                    path = Path(name) / f"{shape}_{form}_{'binary' if binary else 'text'}.msh"
                    paths.append(save(mesh, path, form, binary=binary))
        for path in paths:
            jobs = {"peer": partial(meshio.read, path, "gmsh"), "ours": partial(sf.read_mesh, path)}
            (peer, _), (ours, mesh) = race(jobs, rounds=3).values()
            row(path.stem, f"{mesh.t.shape[1]:,}", peer, ours, ours / peer)


def growth(title, jobs):
    """Each job is made for a size, and returns its mesh and the work on it."""
    heading(title, "Case", "Cells", "Seconds", "Bytes a corner", "×10: time", "×10: memory")
    for name, job in jobs.items():
        costs = []
        for cells in 30_000, 300_000:
            mesh, work = job(cells)
            costs.append(np.array(cost(work)) / mesh.t.size)
        (seconds, peak), ratios = costs[1], 10 * costs[1] / costs[0]
        row(name, f"{mesh.t.shape[1]:,}", seconds * mesh.t.size, round(peak), *ratios)


def square(cells):
    return sf.rectangle(round((cells / 2) ** 0.5))


def cube(cells, **options):
    return sf.box(round((cells / (1 if options else 6)) ** (1 / 3)), **options)


def formats():
    def reading(name, make, **options):
        def job(cells):
            path = save(mesh := make(cells), OUT / name, **options)
            return mesh, lambda: sf.read_mesh(path)

        return job

    growth(
        "Reading, with all checks",
        {
            "Gmsh, text, triangles": reading("a.msh", square, form="gmsh", binary=False),
            "Gmsh, binary, tetrahedra": reading("a.msh", cube, form="gmsh"),
            "VTU, hexahedra": reading("a.vtu", lambda cells: cube(cells, element="hex")),
            "VTK, triangles": reading("a.vtk", square),
            "XDMF, tetrahedra": reading("a.xdmf", cube),
            "Abaqus, tetrahedra": reading("a.inp", cube),
            "Nastran, triangles": reading("a.bdf", square),
        },
    )


def overlaps():
    def sieve(cells):
        mesh = square(cells * 9 / 8)
        places = np.floor(mesh.p[:, mesh.t].mean(axis=1) * np.sqrt(mesh.t.shape[1] / 2))
        return mesh.restrict(np.flatnonzero((places % 3 != 1).any(axis=0)))

    def apart(cells):
        mesh = square(cells)
        numbers = np.arange(mesh.t.size).reshape(mesh.t.shape)
        return type(mesh)(np.ascontiguousarray(mesh.p[:, mesh.t.ravel()]), numbers)

    def layer(cells):
        side = round((cells / 12) ** 0.5)
        return sf.box((side, side, 2), upper=(1, 1, 1e-4))

    def graded(cells):
        mesh = cube(cells)
        return type(mesh)(mesh.p**4, mesh.t)

    def checking(make):
        def job(cells):
            mesh = make(cells)
            return mesh, lambda: check_conforming(mesh)

        return job

    cases = {"A cube": cube, "A graded cube": graded, "A thin layer": layer}
    cases |= {"A plate full of holes": sieve, "Triangles that share no node": apart}
    growth("The checks alone", {name: checking(make) for name, make in cases.items()})


def fuzz():
    """Each damaged file must give a mesh or an `InputError`, within a second and 2 GB."""

    def late(*_):
        raise KeyboardInterrupt("over a second")

    signal.signal(signal.SIGVTALRM, late)
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, resource.getrlimit(resource.RLIMIT_AS)[1]))
    rounds, seed = int(os.environ.get("ROUNDS", 300)), int(os.environ.get("SEED", 1))
    rng, tried, slowest, faults = np.random.default_rng(seed), 0, 0.0, []
    for name, sample in SAMPLES.items():
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            path = sample.save(Path(folder) / name)
            content = path.read_bytes()
            content = gzip.decompress(content) if name.endswith(".gz") else content
            if content.startswith(b"\x89HDF"):  # Its own library parses that.
                continue
            sf.read_mesh(path)
            warnings.simplefilter("error")
            warnings.simplefilter("ignore", UserWarning)
            for _ in range(rounds):
                damaged = mutated(content, rng)
                path.write_bytes(
                    mutated(damaged, rng) if damaged and rng.random() < 0.3 else damaged
                )
                start, tried = time.process_time(), tried + 1
                signal.setitimer(signal.ITIMER_VIRTUAL, 1)
                try:
                    sf.read_mesh(path)
                except sf.InputError:
                    pass
                except BaseException as error:
                    faults.append(OUT / f"fault_{len(faults)}_{name}")
                    faults[-1].write_bytes(path.read_bytes())
                    print(faults[-1].name, repr(error))
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
                slowest = max(slowest, time.process_time() - start)
    heading("Damaged files", "Tried", "Faults", "Slowest, s")
    row(f"{tried:,}", len(faults), slowest)


if __name__ == "__main__":
    run(gmsh, formats, overlaps, fuzz)
