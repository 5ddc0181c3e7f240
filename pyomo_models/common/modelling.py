"""Small helpers that keep Pyomo models short to write and readable to print."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache

from pyomo.core import Constraint, NonNegativeReals, Param, Reals, Var
from pyomo.core.base.expression import ExpressionData, IndexedExpression, ScalarExpression

from pyomo_models.common.untyped import Block, Component, Expr

#: A function that adds the analyst's own constraints to a model before it is solved.
Hook = Callable[[Block], object]


def _print_by_name(self: Component, values: list[str], verbose: bool, smap: Component) -> str:
    """Print a named expression as its name, so that `pprint` shows the model's structure."""
    # File writers pass a symbol map, and need the formula spelt out.
    return self.name if smap is None and not verbose else values[0]


def _fix(self: Component, level: float) -> None:
    """Hold a named expression at a level, as a hook would fix a variable."""
    block, name = self.parent_block(), re.sub(r"\W+", "_", f"fixed {self.local_name}")
    block.del_component(name)
    block.add_component(name, Constraint(expr=self == level))


class _Named(ScalarExpression):
    _to_string, fix = _print_by_name, _fix


class _NamedEntry(ExpressionData):
    __slots__ = ()
    _to_string, fix = _print_by_name, _fix


class _NamedTable(IndexedExpression):
    _ComponentDataClass = _NamedEntry


def param(block: Block, name: str, doc: str | None = None) -> Expr:
    """Return the block's mutable Param of this name, which is added on first use."""
    if block.component(name) is None:
        block.add_component(name, Param(mutable=True, initialize=1.0, within=Reals, doc=doc))
    return block.component(name)


def variable(block: Block, name: str, doc: str, domain: Component = NonNegativeReals) -> Expr:
    block.add_component(name, Var(domain=domain, initialize=1, doc=doc))
    return block.component(name)


def named(block: Block, name: str, formula: Expr, doc: str | None = None) -> Expr:
    """Add an Expression that other formulas print by name."""
    block.add_component(name, _Named(expr=formula, doc=doc))
    return block.component(name)


def named_table(
    block: Block, name: str, formulas: Mapping[Component, Expr], doc: str
) -> list[Expr]:
    """Add an indexed Expression like `named`, and return its entries in order."""
    table = _NamedTable(list(formulas), rule=lambda _, key: formulas[key], doc=doc)
    block.add_component(name, table)
    return [table[key] for key in formulas]


def constrain(block: Block, name: str, relation: Expr, doc: str) -> None:
    block.add_component(name, Constraint(expr=relation, doc=doc))


def readings(block: Block, names: Iterable[str]) -> dict[str, Expr]:
    """Collect what a result reads off a solved block: these components and its costs."""
    found = (block.component(name) for name in names)
    entries = [*(entry for entry in found if entry is not None), *block.costs.values()]
    return {entry.name: entry for entry in entries}


def cost_parts(solution: Mapping[str, float]) -> dict[str, float]:
    """Pick the entries of the `costs` table out of a solution."""
    return {part: solution[name] for part, name in _cost_names(tuple(solution))}


# All the solutions of one model have the same names.
@lru_cache(maxsize=256)
def _cost_names(names: tuple[str, ...]) -> list[tuple[str, str]]:
    head = "costs["
    return [(name[len(head) : -1], name) for name in names if name.startswith(head)]


def by_block(block: str, solution: Mapping[str, float]) -> Iterator[tuple[int, str, float]]:
    """Yield the index from 0, the name and the value of each entry of `block[1]`, `block[2]`, …."""
    for name, level in solution.items():
        number, found, own = name.removeprefix(f"{block}[").partition("].")
        if found and number.isdigit():
            yield int(number) - 1, own, level


def weighted(weights: Iterable[Expr], terms: Iterable[Expr]) -> Expr:
    return sum(weight * term for weight, term in zip(weights, terms, strict=True))
