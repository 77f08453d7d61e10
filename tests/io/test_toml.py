import pytest

import sparsefem as sf
from sparsefem.io.toml import read_toml

PLAIN = 'title = "Well\u00a01"\n[model]\nsteps = 10\n'


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace("\n", "\r"),
        f"Try this:\n```toml\n{PLAIN}```\n",
        PLAIN.replace(" ", "\u00a0"),
        PLAIN.replace("steps", "\u2003\u200bsteps"),
    ],
)
def test_what_mail_and_editors_do_changes_nothing(text, tmp_path):
    (path := tmp_path / "study.toml").write_bytes(text.encode())
    assert read_toml(path)[1] == {"title": "Well\u00a01", "model": {"steps": 10}}


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("noise = 0,5", "like 0.5"),
        ("noise = .5", "like 0.5"),
        ('mesh = "C:\\meshes\\a.msh"', "Use / in paths"),
        ("kind = “heat”", "straight quotes"),
        ("kind = heat", "in quotes"),
        ("well 1 = 3", "in quotes"),
        ("radial = True", "small letters"),
        ("lag = 5 s", "unit out"),
        ("lag = −5", "minus sign"),
        ("```", "Markdown fence"),
        ("steps = 2", 'line is "steps = 2".$'),
    ],
)
def test_the_advice_fits_the_slip(line, advice, tmp_path):
    (path := tmp_path / "study.toml").write_bytes(f"{PLAIN}{line}\n".encode())
    with pytest.raises(sf.InputError, match=f"line 4.*{advice}"):
        read_toml(path)
