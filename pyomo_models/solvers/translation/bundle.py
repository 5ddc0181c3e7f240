"""Several programs with the same number of variables, which act as one.

The numerical methods cost about as much for one row as for a hundred, so the rows of all these
programs take their steps together. A row's first parameter says whose it is.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.solvers.translation.program import Expansion, Program
from pyomo_models.solvers.translation.rows import Rows


class Bundle:
    """Rows must stay in the order of their programs. Those with fewer constraints get open ones."""

    def __init__(self, programs: Sequence[Program]) -> None:
        self.programs, first = programs, programs[0]
        self.size, self.signed, self.integers = first.size, first.signed, first.integers
        self.rows = max(program.rows for program in programs)

    def joined(self, parts: Sequence[Rows]) -> Rows:
        """Each program's rows, as the bundle's."""
        width = max(part.parameters.shape[1] for part in parts)
        widths = (1 + width, self.size, self.size, self.rows, self.rows, self.size)
        count, first = sum(len(part.lower) for part in parts), 0
        fills = (0.0, 0.0, 0.0, -np.inf, np.inf, 0.0)
        joined = Rows(*(np.full((count, w), fill) for w, fill in zip(widths, fills, strict=True)))
        for number, part in enumerate(parts):
            own = slice(first, first := first + len(part.lower))
            joined.parameters[own, 0] = number
            for whole, array in zip((joined.parameters[:, 1:], *joined[1:]), part, strict=True):
                whole[own, : array.shape[1]] = array
        return joined

    def split(self, rows: Rows) -> Iterator[tuple[Program, slice, Rows]]:
        """Each program that has rows, where they are, and its own form of them."""
        for program, own, parameters in self.parts(rows.parameters):
            some, m = rows.take(own), program.rows
            yield (
                program,
                own,
                some._replace(
                    parameters=parameters, floor=some.floor[:, :m], ceiling=some.ceiling[:, :m]
                ),
            )

    def parts(self, parameters: Floats) -> Iterator[tuple[Program, slice, Floats]]:
        edges = np.searchsorted(parameters[:, 0], np.arange(len(self.programs) + 1)).tolist()
        for program, first, last in zip(self.programs, edges, edges[1:], strict=False):
            if first < last:
                yield (
                    program,
                    slice(first, last),
                    parameters[first:last, 1 : 1 + len(program.parameters)],
                )

    def objectives(self, x: Floats, p: Floats) -> Floats:
        found = np.empty(len(x))
        for program, own, parameters in self.parts(p):
            found[own] = program.objectives(x[own], parameters)
        return found

    def sides(self, x: Floats, p: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        (left, right), (a, b) = (
            np.zeros((2, len(x), self.rows)),
            np.zeros((2, len(x), self.rows, self.size)),
        )
        for program, own, parameters in self.parts(p):
            for whole, part in zip(
                (left, right, a, b), program.sides(x[own], parameters), strict=True
            ):
                whole[own, : program.rows] = part
        return left, right, a, b

    def expansion(self, x: Floats, p: Floats, multipliers: Floats) -> Expansion:
        found = Expansion.zeros(len(x), self.rows, self.size)
        for program, own, parameters in self.parts(p):
            program.expand(x[own], parameters, multipliers[own, : program.rows], found, own)
        return found


#: What the numerical methods work on.
Programs = Program | Bundle
