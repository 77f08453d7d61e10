"""Which regulariser works with which model and which solver."""

from sparsefem.errors import InputError

_SIGNALS = "Wave, Heat or Transport with actuators, Integrals, Linear with edges"
_PAIRS = (
    ("PointSources", "Heat or Transport without actuators, Plume, Kernel", "FCGCG, GCG"),
    ("TotalVariation", _SIGNALS, "PDAJ, FCGCG"),
    ("TGV", _SIGNALS, "FCGCG"),
    ("IntegerLevels", f"{_SIGNALS}, your own nonlinear model", "SLIP"),
    ("Haar, Cosine", "Diffusion, Impedance", "ISTA, FISTA, ASISTA, FASISTA"),
    ("Regions, Materials", "Diffusion, Impedance", "Default"),
    ("Trace", "Quadratic, Linear with shape", "FCGCG, GCG"),
    ("MinimumEffort", "Heat, Wave, Linear without shape", "FCGCG, GCG"),
    ("MovingSources", "Frames", "FCGCG, GCG"),
)


def mismatch(first: str, second: str) -> InputError:
    """The error for two parts that do not work together, with all the pairs that do."""
    lines = [f"  {name}: with {models}; solved by {solvers}" for name, models, solvers in _PAIRS]
    return InputError(
        f"{first} cannot serve this {second}. "
        "These work together, and solver=None serves them all:\n" + "\n".join(lines)
    )
