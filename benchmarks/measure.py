"""What the benchmarks share: timing, peak memory, tables and the cases."""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import sparsefem as sf

ROOT = Path(__file__).parents[1]
OUT = ROOT / "out"
warnings.simplefilter("ignore", sf.ConvergenceWarning)


def timed(job):
    start = time.perf_counter()
    value = job()
    return time.perf_counter() - start, value


def race(jobs, rounds=5):
    """The least seconds and the value of each job. They take turns, so noise hits all alike."""
    best = {}
    for _ in range(rounds):
        for name, job in jobs.items():
            seconds, value = timed(job)
            if name not in best or seconds < best[name][0]:
                best[name] = seconds, value
    return best


def alone(function, *arguments):
    """The function's value and the peak gigabytes of a fresh process that runs it."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def _with_peak(function, arguments):
    value = function(*arguments)
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, ru_maxrss starts from the parent's peak.
        return value, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return value, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def heading(title, *columns):
    print(f"\n### {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells):
    texts = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def run(*parts):
    """Run the parts that the command line names, or all of them."""
    OUT.mkdir(exist_ok=True)
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
