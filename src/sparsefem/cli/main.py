"""The `sparsefem` command. Exit status: 0 done, 1 stopped short, 2 bad input."""

import argparse
import io
import shlex
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from sparsefem.cli.demos import DEMOS
from sparsefem.cli.ready import copy_study, ready_studies
from sparsefem.errors import ConvergenceError, InputError
from sparsefem.io.meshes.read import reading_of
from sparsefem.io.tables.measurements import describe_tables
from sparsefem.mesh.describe import describe
from sparsefem.study.study_file.data import describe_data
from sparsefem.text import PLAIN_SIGNS


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and show errors and warnings without a traceback."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=PLAIN_SIGNS)
    options = _parser().parse_args(argv)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: print(f"warning: {message}", file=sys.stderr)
        try:
            return int(options.command(options))
        except (InputError, OSError, ConvergenceError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 1 if isinstance(error, ConvergenceError) else 2
        except KeyboardInterrupt:
            print("interrupted", file=sys.stderr)
            return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("sparsefem", description="Sparse inverse problems of PDEs.")
    parser.add_argument("--version", action="version", version=version("sparsefem"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    new = commands.add_parser("new", help="copy a ready study to start from, or list them")
    new.add_argument("job", nargs="?", help="the study's name")
    new.add_argument("folder", type=Path, nargs="?", help="by default, that name")
    new.set_defaults(command=_new)

    run = commands.add_parser("run", help="solve the study in a TOML file, and write a report")
    run.add_argument("study", type=Path)
    run.add_argument("--out", type=Path, default=Path("out"), help="the folder for the outputs")
    run.set_defaults(command=_run)

    place = commands.add_parser("place", help="choose the sensors for a study, and write a report")
    place.add_argument("study", type=Path)
    place.add_argument("--out", type=Path, default=Path("out"), help="the folder for the outputs")
    place.set_defaults(command=_place)

    demo = commands.add_parser("demo", help="run a worked case on simulated data")
    demo.add_argument("name", choices=DEMOS)
    demo.add_argument("--out", type=Path, default=Path(), help="the folder for the figure")
    demo.set_defaults(command=_demo)

    mesh = commands.add_parser("mesh", help="say what a mesh file holds, and what was repaired")
    mesh.add_argument("file", type=Path)
    mesh.set_defaults(command=_mesh)

    table = commands.add_parser("table", help="say how tables of measurements are understood")
    table.add_argument(
        "sensors", type=Path, help="the table of names and positions, or a study file"
    )
    table.add_argument("readings", type=Path, nargs="*", help="one file, or one for each logger")
    table.add_argument("--start", help='when the process began, such as "2024-05-01 14:30:00"')
    table.set_defaults(command=_table)
    return parser


def _new(options: argparse.Namespace) -> int:
    if options.job is None:
        print(*(f"{name:<18}{title}" for name, title in ready_studies().items()), sep="\n")
        return 0
    study = copy_study(options.job, options.folder or Path(options.job))
    print(f"The readings in {study.parent} are simulated. Put in yours, or try it as it is:")
    print(f"sparsefem run {shlex.quote(study.as_posix())}")
    return 0


def _run(options: argparse.Namespace) -> int:
    from sparsefem.cli.run import run_study  # Loads matplotlib.

    return 0 if run_study(options.study, options.out).converged else 1


def _place(options: argparse.Namespace) -> int:
    from sparsefem.cli.place import place_study

    place_study(options.study, options.out)
    return 0


def _mesh(options: argparse.Namespace) -> int:
    reading = reading_of(options.file)
    print(describe(reading.mesh, reading.held, reading.repairs))
    return 0


def _table(options: argparse.Namespace) -> int:
    if options.sensors.suffix.lower() == ".toml":
        if options.readings or options.start:
            raise InputError("A study names its own readings and start. Give it alone.")
        print(describe_data(options.sensors))
        return 0
    readings = options.readings[0] if len(options.readings) == 1 else options.readings or None
    print(describe_tables(options.sensors, readings, options.start))
    return 0


def _demo(options: argparse.Namespace) -> int:
    from sparsefem.plot import picture

    options.out.mkdir(parents=True, exist_ok=True)
    result, truth = DEMOS[options.name]()
    path = options.out / f"{options.name}.png"
    picture(result, truth).savefig(path, dpi=130)
    print(f"\nThe figure is in {path}")
    return 0 if result.converged else 1
