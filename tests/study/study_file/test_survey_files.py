from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from electrodes import circle
from surveys import dipoles, layers, level, pole_dipoles, read, round_a_ring

import sparsefem as sf
from sparsefem.cli.findings import findings_of
from sparsefem.cli.report import report
from sparsefem.io.tables.unified import is_unified, read_unified
from sparsefem.study.study_file import read_study

X, ROWS = 2.0 * np.arange(5), np.vstack([dipoles(5), pole_dipoles(5, 1)[:, [0, 1, 3, 2]]])
UNIT = read(layers(X), ROWS)
OHMS, SMALL = 80 * UNIT, "[model]\nmesh = { cells = [16, 4], lower = [-4, -4], upper = [12, 0] }\n"


def text_of(columns, points=None, rows=ROWS, axes="x z", end=""):
    points = level(X) if points is None else points
    table = np.column_stack([rows + 1, *(own * np.ones(len(rows)) for own in columns.values())])
    blocks = (points, axes), (table, f"a b m n {' '.join(columns)}")
    lines = [
        line
        for block, titles in blocks
        for line in (
            f"{len(block)}# count",
            f"#{titles}",
            *("\t".join(f"{v:.10g}" for v in r) for r in block),
        )
    ]
    return "\n".join([*lines, end])


@pytest.fixture
def study(tmp_path):
    def made(text, more="", data=""):
        (tmp_path / "line.dat").write_text(text)
        (tmp_path / "study.toml").write_text(
            f'[data]\nreadings = "line.dat"\n{data}\n[regulariser]\nkind = "regions"\n{more}'
        )
        return read_study(tmp_path / "study.toml")

    return made


@pytest.mark.parametrize(
    "columns",
    [
        {"R": OHMS, "err": 0.02},
        {"rhoa": 80, "k": 1 / UNIT, "err/%": 2},
        {"I/mA": 50, "U(mV)": 50 * OHMS, "ip": 3, "err/Ohm": 0.02 * abs(OHMS)},
        {"err": 0.02, "i": 0, "k": 1 / UNIT, "r": 0, "rhoa": 80, "u": 0, "valid": 1},
    ],
)
@pytest.mark.parametrize(
    "saved",
    [
        str,
        lambda text: "# A note\n\n" + text.replace("\n", "  \r\n") + "0\r\n",
        lambda text: text.replace("\t", ";").replace(".", ","),
        lambda text: text.replace("\t", ",").replace("# count", "\n# Taken in the rain"),
    ],
)
def test_every_way_to_give_a_reading(columns, saved, tmp_path):
    (path := tmp_path / "line.ohm").write_text(saved(text_of(columns)))
    file = read_unified(path)
    assert is_unified(path)
    assert (file.rows == ROWS).all()
    assert (file.points == np.outer(X, [1, 0, 0])).all()
    assert file.resistances == pytest.approx(OHMS)
    assert file.errors == pytest.approx(0.02)


def test_a_name_and_a_regulariser_are_a_study(study):
    on_a_map = np.outer(X, [0.6, -0.8, 0]) + np.array([4e5, 6e6, 50])
    text = text_of({"rhoa": 80, "valid": [0, 1, 1, 1, 1, 1]}, on_a_map, axes="x y z")
    with pytest.warns(UserWarning, match="no errors, so they count as 3%"):
        found = study(text)
    assert found.model.extruded
    assert np.isnan(found.data[0])
    assert found.data[1:] == pytest.approx(OHMS[1:], rel=1e-3)
    assert found.noise.floor[1:] == pytest.approx(0.03 * abs(found.data[1:]))
    assert found.model.forward(1 / 80) == pytest.approx(OHMS, rel=0.01)


def test_further_heights_shape_the_ground(study):
    mesh = study(text_of({"r": OHMS}, end="2\n# x z\n12 3\n4.1 9\n"), data="noise = 1").model.mesh
    assert mesh.p[1].max() == 3


def test_a_ring_is_recognised(study):
    rows = round_a_ring(8)
    found = study(text_of({"rhoa": 5}, circle(8), rows, "x y"), data="noise = { relative = 0.1 }")
    assert list(found.model.mesh.boundaries) == ["rim"]
    assert found.data == pytest.approx(found.model.forward(0.2))
    assert found.noise == sf.Noise(0, 0.1)


@pytest.mark.parametrize(
    ("columns", "message", "expected"),
    [
        ({"r": abs(OHMS)}, "signs are taken from the model", OHMS),
        ({"r": OHMS * [1, -1, 1, 1, 1, 1]}, "negative .* 1 of 6", OHMS * [1, np.nan, 1, 1, 1, 1]),
        ({"r": OHMS, "err": 2}, "taken as per cent", OHMS),
        ({"r": OHMS, "err": 1e-5}, "raised", OHMS),
    ],
)
def test_what_is_mended_is_said(study, columns, message, expected):
    with pytest.warns(UserWarning, match=message):
        found = study(text_of({"err": 0.02} | columns))
    assert found.data == pytest.approx(expected, nan_ok=True)


def test_a_mesh_of_ones_own_must_say_what_it_is(study):
    text = text_of({"r": OHMS[:3], "err": 0.02}, rows=ROWS[:3])
    assert study(text, SMALL + "extruded = true").model.extruded
    with pytest.warns(UserWarning, match="flat sheet"):
        assert not study(text, SMALL).model.extruded


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2\t1\t3\t4", "2\t1\t3\t6", r'row 10, column 4 .*"6" names no electrode'),
        ("2\t1\t3\t4", "0\t0\t3\t4", "names no electrode"),
        ("6# count", "7# count", "1 row of this count"),
        ("6# count", "5# count", "more rows than the 5"),
        ("5# count", "6# count", "too high by 1"),
        ("#a b m n r", "#a b m n ip", "no readings"),
        ("#a b m n r", "#a b m n r/furlong", "unit is unknown"),
        ("#a b m n r", "", "must name the columns"),
        ("#a b m n", "#a b n m", "swap M and N"),
        ("5# count", "", "lacks electrodes.* unified"),
    ],
)
def test_refusals(study, old, new, message):
    with pytest.raises(sf.InputError, match=message):
        study(text_of({"r": OHMS}).replace(old, new, 1), data="noise = 1")


def test_a_stored_survey_prints_and_plots():
    stored = Path(__file__).parents[1] / "format_2" / "survey.npz"
    result = sf.load(stored)
    assert str(result) == stored.with_suffix(".txt").read_text("utf-8")
    section, measured, fitted, *_ = result.plot().axes
    assert type(section.collections[0].norm).__name__ == "LogNorm"
    assert section.child_axes[0].get_ylabel() == "resistivity in Ωm"
    assert np.ptp(section.get_ylim()) < 10 < np.ptp(result._context.mesh.p[1])
    assert measured.collections[0].get_array().tolist() == pytest.approx([80] * 6)
    # Edwards gives 0.416 and 0.697 gaps for the first two levels of dipoles.
    assert fitted.collections[0].get_offsets()[1:3, 1].tolist() == pytest.approx(
        [0.832, 1.394], rel=0.02
    )
    plt.close("all")


def test_a_survey_with_a_relative_noise_is_reported_and_its_refit_drawn(study):
    found = study(
        text_of({"r": OHMS * (1 + 0.01 * np.cos(np.arange(6)))}), data="noise.relative = 0.03"
    )
    findings = findings_of(found)
    assert "<th>resistivity</th>" in report(found, findings, [])
    section = findings.refit.plot().axes[0]
    assert np.ptp(section.get_xlim()) < 2 * np.ptp(X)  # And not the mesh's padding.
    plt.close("all")
