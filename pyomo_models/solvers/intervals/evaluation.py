"""Encloses the outputs of a graph over many boxes at once.

Nodes of one depth that do the same operation form a stage, which is one pass over whole arrays.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from pyomo_models.common.arrays import Flags, Floats, Indices
from pyomo_models.solvers.intervals import affine
from pyomo_models.solvers.intervals.affine import Enclosures
from pyomo_models.solvers.intervals.arithmetic import Intervals, WeightedSums
from pyomo_models.solvers.intervals.functions import Function
from pyomo_models.solvers.intervals.graph import ONE, Graph, Operation


class _Stage(NamedTuple):
    #: None stands for a product, whose `operands` have a row for each of the two factors.
    operation: WeightedSums | Function | None
    operands: Indices
    results: slice


class Evaluator:
    def __init__(
        self, graph: Graph, outputs: Sequence[int], limits: Mapping[int, tuple[float, float]]
    ) -> None:
        """`limits` gives the range in which the constraints keep some of the nodes."""
        places = {number: number for number in range(1 + graph.variables)}
        self._stages = []
        for numbers in _stages_of(graph, outputs):
            results = slice(len(places), len(places) + len(numbers))
            self._stages.append(_stage([graph.nodes[k] for k in numbers], places, results))
            places.update(zip(numbers, range(results.start, results.stop), strict=True))
        #: The number of quantities that are enclosed for each box.
        self.size = len(places)
        self._outputs = np.array([places[number] for number in outputs])
        unlimited = (-math.inf, math.inf)
        self._limits = np.array([limits.get(number, unlimited) for number in places]).T[:, :, None]

    def __call__(self, boxes: Intervals, default_shares: Floats) -> tuple[Enclosures, Flags]:
        """Enclose the outputs at those points of each box that are defined and keep the limits.

        Also flags the boxes that have no such point. Both arguments have a row for each variable.
        """
        variables, count = boxes.lower.shape
        nodes = Enclosures.empty(self.size, variables, count)
        _store(nodes, slice(ONE, ONE + 1), (1.0, 1.0, 1.0, 0.0, 0.0))
        _store(nodes, slice(1, 1 + variables), affine.variables(boxes))
        is_empty = np.zeros(count, dtype=bool)
        for operation, operands, results in self._stages:
            if operation is None:
                found = affine.product(nodes.take(operands[0]), nodes.take(operands[1]))
            elif isinstance(operation, WeightedSums):
                found = affine.weighted_sums(operation, nodes.take(operands))
            else:
                arguments = nodes.take(operands)
                is_empty |= (arguments.upper < operation.domain_start).any(axis=0)
                np.maximum(arguments.lower, operation.domain_start, out=arguments.lower)
                found = affine.applied(operation, arguments)
            found = affine.reconciled(found, default_shares)
            lower, upper = found.range.intersected(*self._limits[:, results])
            is_empty |= (lower > upper).any(axis=0)
            _store(nodes, results, (lower, upper, *found[2:]))
        return nodes.take(self._outputs), is_empty


def _store(nodes: Enclosures, rows: slice, found: Sequence[Floats | float]) -> None:
    for array, values in zip(nodes, found, strict=True):
        array[rows] = values


def _stages_of(graph: Graph, outputs: Sequence[int]) -> list[list[int]]:
    """Group the nodes that the outputs need by depth and operation, the shallowest first."""
    needed = set(outputs)
    for number in reversed(range(len(graph.nodes))):
        if number in needed:
            needed.update(graph.nodes[number].operands)
    depths = dict.fromkeys(range(1 + graph.variables), 0)
    stages: dict[tuple[int, Hashable], list[int]] = defaultdict(list)
    for number in sorted(needed - depths.keys()):
        node = graph.nodes[number]
        depths[number] = 1 + max(depths[operand] for operand in node.operands)
        stages[depths[number], node.operation].append(number)
    return [stages[key] for key in sorted(stages, key=lambda key: key[0])]


def _stage(nodes: list[Operation], places: Mapping[int, int], results: slice) -> _Stage:
    operation = nodes[0].operation
    operands = np.array([places[operand] for node in nodes for operand in node.operands])
    if isinstance(operation, Function):
        return _Stage(operation, operands, results)
    if operation == "product":
        return _Stage(None, operands.reshape(-1, 2).T, results)
    used, columns = np.unique(operands, return_inverse=True)
    weights = np.array([weight for node in nodes for weight in node.weights])
    starts = np.cumsum([0, *(len(node.operands) for node in nodes)])
    is_exact = np.array([_has_exact_terms(node) for node in nodes])
    return _Stage(WeightedSums(csr_array((weights, columns, starts)), is_exact), used, results)


def _has_exact_terms(node: Operation) -> bool:
    """A sum such as 1 - x is rounded only once, so it is exactly 0 where it should be."""
    terms = zip(node.operands, node.weights, strict=True)
    return len(node.operands) <= 2 and all(k == ONE or abs(weight) == 1 for k, weight in terms)
