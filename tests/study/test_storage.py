import json
import shutil
from pathlib import Path

import cases
import numpy as np
import pytest
from reference import small_heat

import sparsefem as sf

STORED = Path(__file__).parent / "format_1"


class KilledError(Exception):
    pass


@pytest.mark.parametrize("kind", [sf.Spikes, sf.Signal, sf.LowRank, sf.Tracks, np.ndarray])
def test_files_of_format_one_open(kind):
    result = sf.load(STORED / f"{kind.__name__}.npz")
    assert isinstance(result.estimate, kind)
    assert str(result) == (STORED / f"{kind.__name__}.txt").read_text("utf-8")


def test_files_of_format_two_open(tmp_path):
    folder = STORED.with_name("format_2")
    for name in "checkpoint", "labels":
        assert str(sf.load(folder / f"{name}.npz")) == (folder / f"{name}.txt").read_text("utf-8")
    assert set(sf.load(folder / "labels.npz").labels.tolist()) == {0, 1}
    sensors = sf.Sensors([[0.2, 0.3], [0.7, 0.4], [0.5, 0.8]], [0.1, 0.2, 0.4])
    resumed = sf.solve(
        sf.Transport(sf.rectangle(6), sensors, release="lasting"),
        [[0.107, 0.222, 0.171], [0.128, 0.253, 0.197], [0.131, 0.258, 0.2]],
        sf.PointSources(0.01),
        noise=sf.Noise(0.01, gain=0.02, offset=[np.inf, 0.01, 0.01], drift=0.01, memory=0.3),
        checkpoint=shutil.copy(folder / "checkpoint.npz", tmp_path),
    )
    assert resumed.history.support[0] == 1


def test_damaged_foreign_and_later_files(tmp_path):
    content, path = (STORED / "Spikes.npz").read_bytes(), tmp_path / "result.npz"
    for damaged in b"", b"text", content[:-40], content[:900] + bytes(99) + content[999:]:
        path.write_bytes(damaged)
        with pytest.raises(sf.InputError, match="cut short or damaged"):
            sf.load(path)
    np.savez(path, header=json.dumps({"format": "sparsefem result", "version": 99}))
    with pytest.raises(sf.InputError, match="version 99"):
        sf.Result.load(path)


def test_loading_runs_no_code(tmp_path):
    class Marks:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    np.savez(tmp_path / "result.npz", header=np.array([Marks()]))
    with pytest.raises(sf.InputError):
        sf.load(tmp_path / "result.npz")
    assert not (tmp_path / "ran").exists()


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    result = sf.load(STORED / "Signal.npz")
    result.save(tmp_path / "kept")

    def fill_the_disk(file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(sf.InputError, match="No space"):
        result.save(tmp_path / "kept")
    assert [path.name for path in tmp_path.iterdir()] == ["kept"]
    assert sf.load(tmp_path / "kept").estimate == result.estimate


def coefficient_problem():
    model = sf.Diffusion(sf.rectangle(16, element="quad"))
    return model, sf.add_noise(model, model.forward(cases.inclusions), 1e-3, 0), sf.Haar(1e-10)


@pytest.mark.parametrize(
    "make", [lambda: (*small_heat(), sf.PointSources(0.02)), coefficient_problem]
)
def test_a_killed_run_resumes(tmp_path, make):
    whole = sf.solve(*make())

    def kill(result):
        if result.iterations == whole.iterations // 2:
            raise KilledError

    with pytest.raises(KilledError):
        sf.solve(*make(), checkpoint=tmp_path / "run.npz", callback=kill)
    resumed = sf.solve(*make(), checkpoint=tmp_path / "run.npz")
    assert resumed.history.objective[0] < whole.history.objective[0] / 2
    assert resumed.objective == pytest.approx(whole.objective, rel=1e-7, abs=0)


def test_a_checkpoint_of_another_problem_is_refused(tmp_path):
    (model, data), path = small_heat(), tmp_path / "run.npz"
    sf.solve(model, data, sf.PointSources(0.02), checkpoint=path)
    kept = path.read_bytes()
    for other in (
        (model, 2 * data, 0.02),
        (model, data, 0.03),
        (small_heat(diffusivity=1.01)[0], data, 0.02),
    ):
        with pytest.raises(sf.InputError, match="another problem"):
            sf.solve(*other[:2], sf.PointSources(other[2]), checkpoint=path)
    assert path.read_bytes() == kept


class Scaled:
    data_shape = (3,)

    def __init__(self, factor):
        self.forward = self.adjoint = lambda u: factor * u

    def inner(self, r, s):
        return r @ s


@pytest.mark.parametrize(
    ("make", "regulariser"),
    [
        (lambda k: sf.Heat(sf.rectangle(4), 0.02, 20, k), sf.PointSources(1e3)),
        (lambda k: sf.Heat(sf.rectangle(4), 1, 4, actuators=[[0.3 * k, 0.5]]), sf.MinimumEffort(9)),
        (lambda k: sf.Kernel(lambda x: np.cos(k * x * [1, 2]), 0, 1), sf.PointSources(1e3)),
        (Scaled, sf.MinimumEffort(1e3)),
    ],
)
def test_an_empty_checkpoint_belongs_to_its_model(make, regulariser, tmp_path):
    data, path = np.ones(make(1).data_shape), tmp_path / "run.npz"
    for _ in range(2):
        assert sf.solve(make(1), data, regulariser, checkpoint=path).history.support[-1] == 0
    with pytest.raises(sf.InputError, match="gives other readings"):
        sf.solve(make(1.001), data, regulariser, checkpoint=path)
