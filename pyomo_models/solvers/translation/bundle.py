"""Several programs with the same number of variables, presented as one program.

An iteration of the numerical methods costs about as much for one row as for a hundred. Bundling
lets the rows of different programs share iterations. The first parameter of each row is the index
of its program.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pyomo_models.common.arrays import Floats
from pyomo_models.solvers.translation.program import Expansion, Program
from pyomo_models.solvers.translation.rows import Rows


class Bundle:
    """Rows must stay sorted by program.

    Programs with fewer constraints are padded with free ones.
    """

    def __init__(self, programs: Sequence[Program]) -> None:
        self.programs, first = programs, programs[0]
        self.size, self.signed, self.integers = first.size, first.signed, first.integers
        self.rows = max(program.rows for program in programs)

    def joined(self, parts: Sequence[Rows]) -> Rows:
        """Stack the rows of each program into rows of the bundle."""
        count = sum(len(part.lower) for part in parts)
        most_parameters = max(part.parameters.shape[1] for part in parts)
        joined = Rows(
            parameters=np.zeros((count, 1 + most_parameters)),
            lower=np.zeros((count, self.size)),
            upper=np.zeros((count, self.size)),
            floor=np.full((count, self.rows), -np.inf),
            ceiling=np.full((count, self.rows), np.inf),
            nominal=np.zeros((count, self.size)),
        )
        targets = joined._replace(parameters=joined.parameters[:, 1:])
        first = 0
        for number, part in enumerate(parts):
            own = slice(first, first + len(part.lower))
            joined.parameters[own, 0] = number
            for target, array in zip(targets, part, strict=True):
                target[own, : array.shape[1]] = array
            first = own.stop
        return joined

    def split(self, rows: Rows) -> Iterator[tuple[Program, slice, Rows]]:
        """Undo `joined`: yield each program that has rows, their slice, and its own rows."""
        for program, own, parameters in self.parts(rows.parameters):
            padded = rows.take(own)
            floor = padded.floor[:, : program.rows]
            ceiling = padded.ceiling[:, : program.rows]
            yield program, own, padded._replace(parameters=parameters, floor=floor, ceiling=ceiling)

    def parts(self, parameters: Floats) -> Iterator[tuple[Program, slice, Floats]]:
        """Yield each program that has rows, the slice of those rows, and its parameters."""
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
        left, right = np.zeros((2, len(x), self.rows))
        left_slopes, right_slopes = np.zeros((2, len(x), self.rows, self.size))
        padded = left, right, left_slopes, right_slopes
        for program, own, parameters in self.parts(p):
            for target, part in zip(padded, program.sides(x[own], parameters), strict=True):
                target[own, : program.rows] = part
        return padded

    def expansion(self, x: Floats, p: Floats, multipliers: Floats) -> Expansion:
        found = Expansion.zeros(len(x), self.rows, self.size)
        for program, own, parameters in self.parts(p):
            program.expand(x[own], parameters, multipliers[own, : program.rows], found, own)
        return found


#: What the numerical methods work on.
Programs = Program | Bundle
