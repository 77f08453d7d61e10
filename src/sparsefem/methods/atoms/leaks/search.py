"""The exact search over all nodes and all intervals, by branch and bound.

With running sums P of the dual variable and E of the energy, the interval from edge i to edge j has
the value (Pⱼ - Pᵢ) / √(floor + Eⱼ - Eᵢ). For i and j in two blocks, the extremes of P and the
energy between the blocks bound it. Nearly all pairs of large blocks fail: the work is about linear.
"""

import math

import numpy as np

from sparsefem.arrays import Array, Floats, Indices
from sparsefem.linalg.compiled.decorators import kernel

_TILE = 16  # Nodes whose dual variable is read together.


@kernel
def _best(
    lows: Floats, highs: Floats, energy: Floats, floor: float, first: int, last: int, bar: float
) -> tuple[float, int, int]:
    """The best interval between two edges, if it is above the `bar`. The trees are heaps."""
    leaves, start, end = len(lows) // 2, -1, -1
    stack, bounds = np.empty((256, 3), np.int64), np.empty(256)
    stack[0, 0], stack[0, 1], stack[0, 2], bounds[0], size = 1, 1, leaves, np.inf, 1
    while size:
        size -= 1
        if bounds[size] <= bar:
            continue
        left, right, width, base = stack[size, 0], stack[size, 1], stack[size, 2] // 2, size
        for child in range(4):
            a, b = 2 * left + child // 2, 2 * right + child % 2
            i, j = a * width - leaves, b * width - leaves
            if i >= last or j > last or i + width <= first or j + width <= i + 1:
                continue
            between = energy[j] - energy[i + width - 1] if b > a else 0.0
            bound = (highs[b] - lows[a]) / math.sqrt(floor + between)
            if bound > bar and width == 1:
                bar, start, end = bound, i, j
            elif bound > bar:
                place = size  # The most promising pair goes on top.
                while place > base and bounds[place - 1] > bound:
                    for entry in range(3):
                        stack[place, entry] = stack[place - 1, entry]
                    bounds[place] = bounds[place - 1]
                    place -= 1
                stack[place, 0], stack[place, 1], stack[place, 2] = a, b, width
                bounds[place], size = bound, size + 1
    return bar, start, end


@kernel
def intervals(
    dual: Floats, sign: float, energies: Floats, floors: Floats, bar: float, found: Floats
) -> None:
    """Fill `found` `(nodes, most, 3)` with each node's value, first edge and last edge.

    A node gets its best interval above the `bar`, and then the best ones beside that. The best of
    all nodes is found however low it is, if it is above zero. An infinite floor skips a node.
    """
    spans, nodes = dual.shape
    leaves, highest = 2, 0.0
    while leaves <= spans:
        leaves *= 2
    sums, lows, highs = np.zeros((_TILE, spans + 1)), np.empty(2 * leaves), np.empty(2 * leaves)
    rest = np.empty((found.shape[1] + 2, 2), np.int64)
    lows[:], highs[:] = np.inf, -np.inf
    for tile in range(0, nodes, _TILE):
        count = min(_TILE, nodes - tile)
        for span in range(spans):
            for lane in range(count):
                sums[lane, span + 1] = sums[lane, span] + sign * dual[span, tile + lane]
        for node in range(tile, tile + count):
            if floors[node] == np.inf:
                continue
            for edge in range(spans + 1):
                lows[leaves + edge] = highs[leaves + edge] = sums[node - tile, edge]
            for parent in range(leaves - 1, 0, -1):
                lows[parent] = min(lows[2 * parent], lows[2 * parent + 1])
                highs[parent] = max(highs[2 * parent], highs[2 * parent + 1])
            rest[0, 0], rest[0, 1], waiting, kept = 0, spans, 1, 0
            while waiting and kept < found.shape[1]:
                waiting -= 1
                first, last = rest[waiting, 0], rest[waiting, 1]
                least = bar if kept else min(bar, highest)
                value, i, j = _best(lows, highs, energies[node], floors[node], first, last, least)
                if i >= 0:
                    found[node, kept, 0], found[node, kept, 1], found[node, kept, 2] = value, i, j
                    rest[waiting, 1], rest[waiting + 1, 0], rest[waiting + 1, 1] = i, j, last
                    highest, waiting, kept = max(highest, value), waiting + 2, kept + 1


@kernel
def summits(found: Floats, starts: Indices, neighbours: Indices, tops: Array) -> None:
    """Mark in `tops` the intervals that no neighbouring node betters over much the same time."""
    for node in range(len(found)):
        for own in range(found.shape[1]):
            value, first, last = found[node, own, 0], found[node, own, 1], found[node, own, 2]
            if value == 0:
                break
            tops[node, own] = True
            for entry in range(starts[node], starts[node + 1]):
                for other in found[neighbours[entry]]:
                    if other[0] == 0:
                        break
                    shared = min(last, other[2]) - max(first, other[1])
                    if other[0] > value and 2 * shared > max(last, other[2]) - min(first, other[1]):
                        tops[node, own] = False
