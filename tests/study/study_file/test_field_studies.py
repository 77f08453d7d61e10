import shutil
import warnings

import field_jobs
import numpy as np
import pytest
from field_data import MEASURED
from reference import ROOT
from transforms import column, well

import sparsefem as sf
from sparsefem.cli.findings import findings_of
from sparsefem.plot.readings import readings_picture
from sparsefem.study.study_file import read_study

STUDIES = ROOT / "examples/studies"
RIGHT = {
    "slug": {"conductivity": 1.1661 * 6.1 / 86_400, "capacity": 9.381e-6 * 6.1},
    "borehole": {
        "conductivity": 2.546,
        "boundary.left.resistance": 0.1443,
        "boundary.left.capacity": 14_600,
    },
    "streambed": {"conductivity": 9.796e-7, "velocity": 0 if MEASURED else 3e-6},
    "sand": {"velocity.0": 2.4996, "conductivity": 0.1304},
}


def check(fit, references):
    for key, right in references.items():
        assert field_jobs.agrees(fit.parameters[key], fit.parameter_errors[key], right), key


@pytest.mark.filterwarnings("ignore:The residual")
@pytest.mark.parametrize("name", RIGHT)
def test_the_ready_studies(name, tmp_path):
    folder = shutil.copytree(STUDIES / field_jobs.STUDIES[name], tmp_path / name)
    header = (folder / "readings.csv").read_text().splitlines()[0]
    rows = np.column_stack(field_jobs.table(name))
    np.savetxt(folder / "readings.csv", rows, "%.10g", ",", header=header, comments="")
    check(findings_of(read_study(folder / "study.toml")).refit, RIGHT[name])


def test_the_ready_study_of_a_bank():
    fit = findings_of(read_study(STUDIES / "tide/study.toml")).refit
    assert [*fit.parameters.values()] == pytest.approx([5.5e-3, 0.2, 0.4], rel=0.03)


@pytest.mark.filterwarnings("ignore:The residual")
@pytest.mark.parametrize("name", ["tide", "boron"])
def test_the_other_jobs(name):
    check(sf.calibrate(*getattr(field_jobs, name)()), field_jobs.REFERENCES[name])


@pytest.mark.parametrize(
    ("name", "scale"), [("slug", "log"), ("borehole", "log"), ("streambed", "linear")]
)
def test_the_axis_of_time(name, scale):
    setup, data, _ = getattr(field_jobs, name)()
    model = setup(**field_jobs.REFERENCES[name])
    figure = readings_picture(data, model.forward(), model.observe)
    assert [axes.get_xscale() for axes in figure.axes[:2]] == [scale] * 2


TIMES = np.arange(41.0)
RIVER = np.sin(TIMES / 3)


@pytest.fixture
def study(tmp_path):
    """The model of a study with some lines of [model], and the columns river and A."""

    def read(lines, rows=slice(None), missing=(), data=""):
        river = np.where(np.isin(TIMES, missing), np.nan, RIVER)
        table = np.column_stack([TIMES, river, 2 + 0 * TIMES])[rows]
        np.savetxt(tmp_path / "r.csv", table, delimiter=",", header="time,river,A", comments="")
        (tmp_path / "s.csv").write_text("name,x\nA,0.5\n")
        (tmp_path / "study.toml").write_text(
            f'[data]\nsensors = "s.csv"\nreadings = "r.csv"\n{data}\n[model]\nkind = "transport"\n'
            f"mesh = {{ cells = 10 }}\nconductivity = {{ guess = 0.3 }}\n{lines}"
        )
        return read_study(tmp_path / "study.toml").model

    return read


LOG, SPIKE = sf.Signal.through(TIMES, RIVER), sf.Spikes([0.2], [3])
LEFT = 'boundary.left = { kind = "fixed", value = { column = "river" } }'


@pytest.mark.parametrize(
    ("lines", "known"),
    [
        (
            f'{LEFT}\nstart = "readings"',
            {"boundary": {"left": sf.Fixed(LOG)}, "start": lambda p: np.minimum(4 * p[:, 0], 2)},
        ),
        (
            'source = { column = "river", hold = "after" }\nradial = true',
            {"source": sf.Signal.steps(TIMES, RIVER[:-1]), "radial": True},
        ),
        (
            'source = [{ shape = 2, course = { column = "river" } }, { positions = [0.2], '
            "weights = [3], course = { times = [0, 40], values = [1, 0] } }]",
            {"source": [(2, LOG), (SPIKE, sf.Signal((0, 40), 1, -1 / 40))]},
        ),
        (
            f'{LEFT}\ndecay = {{ same = "store.resistance" }}\n'
            'store = { capacity = 2, resistance = { same = "conductivity" }, start = 1 }',
            {"boundary": {"left": sf.Fixed(LOG)}, "decay": 0.3, "store": sf.Store(2, 0.3, 1)},
        ),
    ],
    ids=["start", "hold", "sources", "same"],
)
def test_a_study_states_what_python_does(study, lines, known):
    right = sf.Transport(sf.line(10), sf.Sensors([0.5], TIMES), conductivity=0.3, **known).forward()
    assert study(lines).forward() == pytest.approx(right, abs=1e-7)


def test_gaps_in_a_column_are_told(study):
    with pytest.warns(UserWarning, match='1 gap in the column "river".*from 9 to 12'):
        study(LEFT, missing=[10, 11])
    with pytest.warns(UserWarning, match="from 9 to 30"):
        study(LEFT.replace('"river"', '"river", bridge = 21'), missing=range(10, 30))
    with pytest.warns(UserWarning, match="at 2, is taken to hold from time 0"):
        study(LEFT, rows=slice(2, None))
    with pytest.warns(UserWarning, match="before start"):
        late = study(LEFT, missing=range(3, 15), data="start = 20")
    assert late.state(times=[5])[0, 0] == pytest.approx(RIVER[25])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (LEFT.replace("river", "rivet"), {}, '"rivet".*"river"'),
        (LEFT, {"missing": range(10, 30)}, "gap in the column .* from 9 to 30"),
        (LEFT, {"rows": np.r_[:10, 20:41]}, "gap in the column .* from 9 to 20"),
        (LEFT, {"missing": [39, 40]}, "ends at 38, before the time 40"),
        (LEFT, {"rows": slice(20, None)}, "begins at 20"),
        ('start = "readings"', {"rows": slice(1, None)}, "at time 0"),
        ('capacity = { column = "river" }', {}, "capacity cannot be a Signal"),
        ('decay = { same = "capacity" }\ncapacity = { same = "decay" }', {}, "in a circle"),
        ('decay = { same = "conductivty" }', {}, 'Did you mean "conductivity"'),
        ("store = { capacity = 1, resistence = 2 }", {}, 'Did you mean "resistance"'),
        ("", {"rows": slice(1, None)}, "no source, start or boundary value drives"),
    ],
)
def test_slips(study, lines, options, message):
    with pytest.raises(sf.InputError, match=message):
        study(lines, **options)


@pytest.mark.parametrize("name", ["well", "column"])
def test_the_meshs_error_is_measured_and_removed(name):
    """The readings are closed forms, and the mesh is far too coarse for their noise."""
    if name == "well":
        times, pump = np.geomspace(1, 1e4, 20), sf.Signal.steps([0, 1e4], [0.01])
        clean = well([0.1, 3], times, lambda s: 0.01 / s, (1e-3, 1e-4), (0.03, 400))
        mesh = sf.refine(sf.line(4, 0.1, 3000), around=[0.1], finest=0.05, growth=0.6)
        sensors, right = sf.Sensors([0.1, 3], times), 1e-3
        known = {"radial": True, "capacity": 1e-4, "boundary": {"left": sf.Store(0.03, 400)}}
        known["source"] = sf.Spikes([0.1], [1]), pump
    else:
        times, inlet = np.linspace(0.2, 4, 20), sf.Fixed(sf.Signal.steps([0, 4], [1]))
        clean = np.transpose([column(x, times, 1, 0.05, 1, (1, 1)) for x in (0.5, 1)])
        mesh, sensors, right = sf.line(24, 0, 2), sf.Sensors([0.5, 1], times), 0.05
        known = {"velocity": 1, "store": sf.Store(1, 1), "boundary": {"left": inlet}}
    data = np.random.default_rng(0).normal(clean, 5e-5)

    def setup(k):
        return sf.Transport(mesh, sensors, conductivity=k, **known)

    with warnings.catch_warnings(action="ignore"):
        measured, removed = (
            sf.calibrate(setup, data, {"k": right}, noise=5e-5, mesh_error=choice)
            for choice in ("measure", "remove")
        )
    misses = [abs(fit.parameters["k"] - right) for fit in (measured, removed)]
    assert measured.mesh_error > 5
    assert misses[0] < 2 * measured.parameter_errors["k"]
    assert misses[1] < min(misses[0] / 5, 3 * removed.parameter_errors["k"])
