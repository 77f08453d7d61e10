"""What users may rely on. public.txt may gain names and arguments, and may lose none."""

import inspect
import re

from reference import ROOT

import sparsefem as sf


def instances():
    mesh, kernel = sf.rectangle(4), sf.Kernel(lambda x: x ** [1, 2], 0, 1)
    path = sf.solve_path(kernel, [1, 0.5], sf.PointSources(), [0.01], noise=0.1)
    rod = sf.Transport(sf.line(8), sf.Sensors([0.2, 0.7], [0.05, 0.1]))
    return [
        sf.Heat(mesh, 1, 2),
        sf.Wave(mesh, [[0.5, 0.5]], 1, 2),
        sf.Transport(mesh, sf.Sensors([[0.5, 0.5]], [1])),
        sf.Plume(mesh, sf.Sensors([[0.5, 0.5, 1]], [0, 1]), wind := sf.Wind([[1, 0], [0, 1]])),
        wind,
        sf.Leaks([[0, 0]], [0], [1], [1]),
        sf.Diffusion(mesh),
        sf.Impedance(mesh, [[0, 0], [1, 1]], [[1, -1]], [[1, -1]]),
        sf.Noise(1),
        kernel,
        sf.Frames(kernel, [0, 1]),
        sf.Integrals(lambda t: t[:, None], (0, 2)),
        sf.Linear([[1, 1]]),
        sf.Quadratic([[1, 1]]),
        sf.Multigrid([[1]]),
        sf.Direct([[1]]),
        sf.Sensors([[0, 0]]),
        sf.Spikes([0], [1]),
        sf.Signal((0, 1)),
        sf.LowRank([[1]], [1]),
        sf.Tracks([0, 1], [[[0], [1]]], [1]),
        sf.choose_sensors(rod, [sf.Spikes([0.4], [1])], 2, noise=1e-3),
        path[0],
        path[0].refit(),
    ]


def members(instance):
    return [name for name in dir(instance) if not name.startswith("_")]


def argument(parameter):
    stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
    default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
    return stars + parameter.name + default


def surface():
    for name in sorted(set(sf.__all__) - {"Layout", "Result", "Refit"}):
        value = getattr(sf, name)
        if inspect.isclass(value) and (
            issubclass(value, Exception) or hasattr(value, "_is_protocol")
        ):
            yield name
        else:
            parameters = inspect.signature(value).parameters.values()
            yield f"{name}({', '.join(map(argument, parameters))})"
    for instance in instances():
        yield f"{type(instance).__name__}: {' '.join(members(instance))}"


def test_the_public_surface_is_the_promised_one():
    assert list(surface()) == (ROOT / "tests/public.txt").read_text("utf-8").splitlines()


def test_the_reference_lists_every_public_name():
    quoted = re.findall(r"`[^`]+`", (ROOT / "docs/reference.md").read_text("utf-8"))
    listed = set(re.findall(r"\w+", " ".join(quoted)))
    assert set(sf.__all__).union(*map(members, instances())) - listed == set()
