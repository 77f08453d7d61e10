"""The conditional-gradient methods: one loop for every kind of atom."""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparsefem.arrays import Floats
from sparsefem.fitting.fit import Fit
from sparsefem.fitting.step import STALLED, Answer, Progress, Step, Steps
from sparsefem.linalg.blocks import WIDTH
from sparsefem.methods.atoms.active_set import ActiveSet, AtomicProblem, Certificate, parts_of
from sparsefem.methods.atoms.atom_set import AtomSet, MovableAtoms
from sparsefem.methods.atoms.brief import BriefProblem
from sparsefem.methods.atoms.sliding import slide
from sparsefem.models.core import Core


class Method(NamedTuple):
    """An `update`, which is `corrective` if it solves for all sizes.

    One that is `published` gets the model as it is, and its estimate is not tidied.
    """

    update: Callable[[AtomicProblem, ActiveSet, Certificate], ActiveSet]
    corrective: bool = True
    published: bool = True


def run(fit: Fit, atoms_for: Callable[[Core], AtomSet], initial: object, method: Method) -> Steps:
    """Set the problem up, and iterate."""
    unprepared = atoms_for(fit.core)
    atoms, sizes, free = parts_of(unprepared, initial)
    yield _zero_step(fit, unprepared)
    fit = fit.prepared(fast=not method.published)
    brief = unprepared.brief and fit.misfit is None and fit.uniform == 1 and not method.published
    problem = (BriefProblem if brief else AtomicProblem)(fit, atoms_for(fit.core))
    if not len(sizes) and not method.published and not fit.convex:
        (atoms, sizes, free), initial = convex_start(problem), None
    begin = problem.best_sizes if initial is None else problem.evaluated
    active = begin(atoms, sizes, problem.columns(atoms), free)
    return (yield from iterate(problem, active, method, solved=initial is None))


def convex_start(problem: AtomicProblem) -> tuple[Floats, Floats, Floats]:
    """Nearly the minimiser under Huber's misfit. From zero, Cauchy's sees only outliers."""
    convex = copy.copy(problem)
    convex.fit = problem.fit.made_convex()
    atoms, sizes, _ = parts_of(problem.atoms, None)
    active = settled(convex, convex.best_sizes(atoms, sizes, convex.columns(atoms)))
    return active.atoms, active.sizes, active.free


def settled(problem: AtomicProblem, active: ActiveSet, tolerance: float = 1e-3) -> ActiveSet:
    """Nearly a stationary point, from sizes that are the best for their atoms."""
    for _ in range(100):
        if (certificate := problem.certify(active)).stationarity < tolerance:
            break
        active = insert_peaks(problem, active, certificate)
    return active


def iterate(problem: AtomicProblem, active: ActiveSet, method: Method, solved: bool) -> Steps:
    """Find the atoms that the dual variable likes best, and update the estimate with them."""
    progress = Progress()
    while not progress.stalled:
        certificate = problem.certify(active, solved)
        yield progress.noting(_report(problem, active, certificate, not method.published))
        active, solved = method.update(problem, active, certificate), method.corrective
    return STALLED


def insert_best(problem: AtomicProblem, active: ActiveSet, certificate: Certificate) -> ActiveSet:
    """FC-GCG and PDAJ as published: insert one atom, solve for all sizes, drop the zeros."""
    return problem.best_sizes(*problem.adding(active, _promising(certificate, 1)), active.free)


def insert_peaks(problem: AtomicProblem, active: ActiveSet, certificate: Certificate) -> ActiveSet:
    """The default: insert many local peaks at once, then merge and move the atoms."""
    atoms = _promising(certificate, max(WIDTH, len(active.sizes)))
    # Beside an atom that is a little off, the peak lies far away, and peaks alone would bisect.
    near, values, _ = problem.atoms.beside(active.atoms, certificate.dual)
    best = np.argsort(-values, kind="stable")[: max(4 * WIDTH, len(active.sizes))]
    if len(best := best[values[best] > 1]):
        atoms = np.unique(np.vstack([atoms, near[best]]), axis=0)
    active = problem.best_sizes(*problem.adding(active, atoms), active.free)
    if isinstance(problem.atoms, MovableAtoms):
        return slide(problem, problem.atoms, active)
    return refine(problem, active)


def refine(problem: AtomicProblem, active: ActiveSet) -> ActiveSet:
    """Let the atoms improve on the active set in a way of their own, and keep that if it helps."""
    refined = problem.atoms.refined(active.atoms, active.sizes, problem.fit, problem.target)
    if refined is None:
        return active
    atoms, sizes = refined
    trial = problem.best_sizes(atoms, sizes, problem.columns(atoms), active.free)
    return trial if trial.objective <= active.objective * (1 + 1e-13) else active


def step_towards(problem: AtomicProblem, active: ActiveSet, certificate: Certificate) -> ActiveSet:
    """GCG as published: a step towards the best atom at size J(0), or towards zero.

    The step is that of Bredies and Pikkarainen, which minimises the parabola above the objective.
    """
    best = _promising(certificate, 1)
    atoms, sizes, columns = active.atoms, active.sizes, active.columns
    if len(best) and not (len(sizes) and (atoms == best).all(axis=1).any()):
        atoms, sizes, columns = problem.adding(active, best)
    vertex = np.zeros(len(sizes))
    if len(best):
        vertex[(atoms == best).all(axis=1).argmax()] = problem.fit.loss(problem.target).value
    change = (vertex - sizes) @ columns
    gain = problem.fit.inner(active.loss.pull, change) - (vertex - sizes).sum()
    curvature = problem.fit.inner(change, change)
    length = 1.0 if gain >= curvature else max(gain, 0) / (curvature or 1)
    return problem.evaluated(atoms, sizes + length * (vertex - sizes), columns)


FULLY_CORRECTIVE = Method(insert_best)
STEPPING = Method(step_towards, corrective=False)
DEFAULT = Method(insert_peaks, published=False)


def _promising(certificate: Certificate, most: int) -> Floats:
    atoms, values, _ = certificate.peaks
    chosen: Floats = atoms[values > 1][:most]
    return chosen


def _zero_step(fit: Fit, atoms: AtomSet) -> Step:
    """What an interrupt during the set-up returns. Its gap rests on the bound 0."""
    zero = atoms.zero()
    value = fit.loss(fit.target - fit.flat(fit.core.forward(zero))).value
    answer = Answer(zero, sources=atoms.sources(*parts_of(atoms, None)[:2]))
    gap, verdict = value if fit.convex else None, "no iteration had begun"
    return Step(value, value, gap, np.inf, 0, fit.solves, np.inf, verdict, lambda: answer, True)


def _report(
    problem: AtomicProblem, active: ActiveSet, certificate: Certificate, tidy: bool
) -> Step:
    atoms, objective = problem.atoms, active.objective
    dual, _, gap, stationarity = certificate
    error = stationarity if gap is None else gap / (objective or 1)
    verdict = f"the gap is {error:.1e} of the objective"
    if gap is None:
        verdict = f"stationary to {error:.1e}; a global minimum is not proven"
    if objective <= problem.round_off:
        error, verdict = 0.0, "the data are met to round-off"
    if not len(active.sizes) and error < 1e-12:
        verdict = "the estimate is empty, because " + _why_empty(problem, active, certificate)

    def answer() -> Answer:
        points, values = atoms.portrait(dual)
        estimate = atoms.answer(active.atoms, active.sizes, active.free, tidy)
        return Answer(estimate, values, points, atoms.sources(active.atoms, active.sizes))

    misfit, support = active.loss.value, len(active.sizes)
    return Step(
        objective, misfit, gap, stationarity, support, problem.fit.solves, error, verdict, answer
    )


def _why_empty(problem: AtomicProblem, active: ActiveSet, certificate: Certificate) -> str:
    highest = certificate.peaks.values.max(initial=0)
    if not problem.fit.target.any() and not problem.target.any():
        return "the data are zero"
    if active.objective <= problem.round_off:
        return "the data are met without it"
    if highest <= 0:
        return "nothing that the regulariser allows brings the model closer to the data"
    return f"the weight is {1 / highest:.3g} times the largest useful one"
