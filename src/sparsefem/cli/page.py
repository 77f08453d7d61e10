"""One page that needs nothing else. All text is escaped, and scripts and requests are forbidden."""

import base64
import hashlib
import io
import platform
from collections.abc import Iterable, Sequence
from html import escape
from importlib.metadata import version

from matplotlib.figure import Figure

from sparsefem.study.study_file.read import Study

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; max-width: 64rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h2 { margin-top: 2rem; border-bottom: 1px solid #ccc }
table { border-collapse: collapse; margin-bottom: 1rem; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: .2rem 1.4rem .2rem 0; border-bottom: 1px solid #eee }
th { white-space: nowrap }
img { max-width: 100% }
pre { background: #f5f5f5; padding: 1rem; white-space: pre-wrap }
.good, .warning { padding: .5rem 1rem; border-left: 4px solid #009e73; background: #eef8f4 }
.warning { border-color: #e69f00; background: #fdf5e4 }
"""


def page(study: Study, body: list[str]) -> str:
    """The body between the study's title, and its inputs and the versions."""
    files = [
        (path.name, hashlib.sha256(path.read_bytes()).hexdigest()[:16]) for path in study.files
    ]
    packages = "sparsefem", "numpy", "scipy", "scikit-fem", "pyamg", "numba", "meshio"
    versions = [f"{name} {version(name)}" for name in packages]
    parts = [
        tag("h1", study.title),
        *body,
        tag("h2", "Inputs"),
        tag("pre", study.text),
        table(("file", "SHA-256, first digits"), files),
        tag("h2", "Versions"),
        tag("p", ", ".join([*versions, f"Python {platform.python_version()}"])),
    ]
    policy = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f"{tag('title', study.title)}<style>{_STYLE}</style></head><body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def tag(name: str, text: str, style: str = "") -> str:
    """An element that holds text."""
    attribute = f' class="{style}"' if style else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"


def table(header: Sequence[str] | None, rows: Iterable[Sequence[str]]) -> str:
    """Without a header, the first column heads the rows."""
    lines = ["".join(tag("th", title) for title in header)] if header else []
    for first, *rest in rows:
        lines.append(
            tag("td" if header else "th", first) + "".join(tag("td", cell) for cell in rest)
        )
    return "<table>" + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table>"


def image(figure: Figure, description: str) -> str:
    """A figure, held in the page itself."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120)
    encoded = base64.b64encode(buffer.getvalue()).decode()
    return f'<p><img alt="{description}" src="data:image/png;base64,{encoded}"></p>'
