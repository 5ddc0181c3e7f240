"""Reads the tables of a model file into a statement of each case."""

import copy
import hashlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from numbers import Real
from typing import Any, NamedTuple, cast

from pyomo_models.equations.linking import Linker, PlacedError, at_key, check_switches, nearest
from pyomo_models.equations.nodes import ZERO, Node, number, timed_parts, walk
from pyomo_models.equations.parser import FUNCTIONS, KEYWORDS, NAME, parse_amount, parse_relation
from pyomo_models.equations.statement import WEIGHTS, Decision, Statement, StockPhase, Triangle
from pyomo_models.errors import InputError

MOST_ENTRIES, MOST_CASES, MOST_PHASES, MOST_CHARACTERS = 500, 30, 30, 30_000
OBJECTIVE_KEYS = ("minimise", "minimize", "maximise", "maximize")
_TABLES = ("parameters", "decisions", "formulas", "stocks", "constraints")
#: A problem and a result use the last four for themselves.
_RESERVED = (*FUNCTIONS, *KEYWORDS, "t", "name", "model", "form", "case")
_LARGEST = 1e30


class _Entry(NamedTuple):
    table: str
    key: str
    content: Any


class ModelFile:
    """A model that an analyst has written. `load_model` makes one."""

    def __init__(self, tables: Mapping[str, Any], name: str, label: str) -> None:
        """`name` goes into results, and `label` into messages. Raises InputError."""
        self.name, self.label = name, label
        try:
            self._read(tables)
        except InputError as error:
            raise InputError(f"{label}: {error}") from None
        #: What the file says, as plain dicts and lists.
        self.tables = _plain(tables)
        self._digest = hashlib.sha256(repr((name, self.tables)).encode()).hexdigest()[:16]

    def _read(self, tables: Mapping[str, Any]) -> None:
        known = (*OBJECTIVE_KEYS, "source", "defuzzify", *_TABLES, "cases", "printed")
        _refuse_other_keys(tables, known, "")
        self.source = str(tables.get("source", ""))
        self.defuzzify: str | None = tables.get("defuzzify")
        if self.defuzzify not in (None, *WEIGHTS):
            raise InputError(f"defuzzify: {self.defuzzify!r} is unknown; use {', '.join(WEIGHTS)}")
        cases = _table(tables.get("cases", {}), "cases", MOST_CASES)
        for case, own in cases.items():
            key = f"cases.{case}"
            _refuse_other_keys(_table(own, key), (*OBJECTIVE_KEYS, *_TABLES), f"{key}.")
        self.statements = [_Case(tables, case).statement() for case in cases or [""]]
        if len({statement.is_maximised for statement in self.statements}) > 1:
            raise InputError("cases: some minimise and some maximise; give them all one sense")
        self.printed = _table(tables.get("printed", {}), "printed")
        self._check_printed()

    def _check_printed(self) -> None:
        reported = [name for statement in self.statements for name in statement.reported]
        known = ("objective", "case", *self.decisions, *reported)
        _refuse_other_keys(self.printed, known, "printed.")
        for name, figure in self.printed.items():
            with at_key(f"printed.{name}"):
                if name != "case":
                    plain_number(figure)
                elif figure not in self.cases:
                    raise InputError(f"there is no case {figure}; name one of [cases]")

    @cached_property
    def parameters(self) -> dict[str, float | Triangle]:
        """The file's own values, and those of the first case for what only cases have."""
        values: dict[str, float | Triangle] = {}
        for statement in self.statements:
            for name, value in statement.parameters.items():
                if name not in statement.replaced:
                    values.setdefault(name, value)
        return values

    @cached_property
    def decisions(self) -> list[str]:
        return list(dict.fromkeys(name for one in self.statements for name in one.decisions))

    @property
    def cases(self) -> list[str]:
        return [statement.case for statement in self.statements if statement.case]

    @cached_property
    def inputs(self) -> list[str]:
        """The names that a problem may give a value for."""
        return list(
            dict.fromkeys([*self.parameters, *self.decisions, *["case"][: len(self.cases)]])
        )

    def unknown_input(self, name: str) -> InputError:
        if any(name in statement.formulas for statement in self.statements):
            return InputError(f"{name} is a formula of {self.label}; hold it by a constraint there")
        meant = nearest(str(name), self.inputs)
        cure = f"did you mean {meant}?" if meant else f"use {', '.join(self.inputs)}"
        return InputError(f"{name} is not a parameter or a decision of {self.label}; {cure}")

    def __repr__(self) -> str:
        return f"<model {self.name} {self._digest}>"

    def __str__(self) -> str:
        return self.name

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ModelFile) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __reduce__(self) -> tuple[object, ...]:
        return _received, (self.tables, self.name, self.label)


def _received(tables: Mapping[str, Any], name: str, label: str) -> ModelFile:
    """A worker keeps one copy of a model, so that all its chunks share the translations."""
    return _first_copy(ModelFile(tables, name, label))


@lru_cache(maxsize=16)
def _first_copy(model: ModelFile) -> ModelFile:
    return model


def _plain(content: Any) -> Any:
    if isinstance(content, Mapping):
        return {key: _plain(entry) for key, entry in content.items()}
    return list(map(_plain, content)) if isinstance(content, list | tuple) else copy.copy(content)


def _table(content: object, key: str, most: int = MOST_ENTRIES) -> Mapping[str, Any]:
    if not isinstance(content, Mapping) or not all(isinstance(n, str) and n for n in content):
        raise PlacedError(f"{key}: this must be a table of names; write [{key}] above its entries")
    if len(content) > most:
        raise PlacedError(f"{key}: it has {len(content):,} entries; keep to the limit of {most}")
    return content


def _refuse_other_keys(content: Mapping[str, Any], known: Collection[str], prefix: str) -> None:
    for name in content:
        if name not in known:
            meant = nearest(str(name), known)
            cure = f"did you mean {meant}?" if meant else f"use {', '.join(known)}"
            raise PlacedError(f"{prefix}{name}: this key is unknown; {cure}")


def plain_number(content: object) -> float:
    """Read a number, or text such as `1/12`. Raises InputError."""
    if isinstance(content, str) and (tree := parse_amount(content)).op == "number":
        content = tree.value
    if isinstance(content, bool) or not isinstance(content, Real):
        raise InputError(f"{str(content)[:40]!r} is not a number; give one, or make it a formula")
    if not -_LARGEST <= cast(float, content) <= _LARGEST:
        raise InputError(f"it is not a finite number of at most {_LARGEST:g} in size; give one")
    return float(content)


def parameter_value(content: object) -> float | Triangle:
    """Read a number, or `{ fuzzy = [low, middle, high] }`. Raises InputError."""
    if not isinstance(content, Mapping | list | tuple):
        return plain_number(content)
    is_fuzzy = isinstance(content, Mapping) and list(content) == ["fuzzy"]
    values = content["fuzzy"] if is_fuzzy and isinstance(content, Mapping) else content
    if not isinstance(values, list | tuple) or len(values) != 3:
        raise InputError("this is not a value; give a number, or { fuzzy = [low, middle, high] }")
    low, middle, high = map(plain_number, values)
    if not low <= middle <= high:
        raise InputError("its fuzzy values do not rise; give them as [low, middle, high]")
    return low, middle, high


class _Case:
    """The file's tables, with those of one case laid over them."""

    def __init__(self, tables: Mapping[str, Any], case: str) -> None:
        self._case, self._characters = case, 0
        self._defuzzify = tables.get("defuzzify")
        layers = [("", tables), *([(f"cases.{case}.", tables["cases"][case])] if case else [])]
        self._goal: _Entry | None = None
        self._names: dict[str, _Entry] = {}
        self._constraints: dict[str, _Entry] = {}
        self._replaced: set[str] = set()
        for prefix, layer in layers:
            self._lay(prefix, layer)

    def _lay(self, prefix: str, layer: Mapping[str, Any]) -> None:
        goals = [_Entry(key, prefix + key, layer[key]) for key in OBJECTIVE_KEYS if key in layer]
        if len(goals) > 1:
            raise PlacedError(f"{goals[1].key}: there is {goals[0].key} already; keep one of them")
        self._goal = goals[0] if goals else self._goal
        own: dict[str, _Entry] = {}
        for table in _TABLES:
            for name, content in _table(layer.get(table, {}), prefix + table).items():
                entry = _Entry(table, f"{prefix}{table}.{name}", content)
                if table == "constraints":
                    self._constraints[name] = entry
                else:
                    _check_name(name, entry, own.get(name))
                    own[name] = entry
        parameters = {name for name, entry in self._names.items() if entry.table == "parameters"}
        self._replaced |= parameters & own.keys()
        self._names |= own

    def _entries(self, table: str) -> Iterator[tuple[str, _Entry]]:
        return ((name, entry) for name, entry in self._names.items() if entry.table == table)

    def _parsed(self, key: str, content: object, is_relation: bool = False) -> Node:
        with at_key(key):
            if not isinstance(content, str):
                if is_relation or isinstance(content, Mapping | Sequence):
                    raise InputError("this must be an expression; write it as text, in quotes")
                return number(plain_number(content))
            tree = (parse_relation if is_relation else parse_amount)(content)
            self._characters += len(content)
            if self._characters > MOST_CHARACTERS:
                raise InputError(f"the model passes {MOST_CHARACTERS:,} characters; shorten it")
            return tree

    def _timeless(self, key: str, content: object, is_relation: bool = False) -> Node:
        with at_key(key):
            return self._linker.timeless(self._parsed(key, content, is_relation))

    def statement(self) -> Statement:
        if self._goal is None:
            raise InputError(
                'there is no objective; write minimise = "..." or maximise = "..." '
                "above the first table"
            )
        parameters = {}
        for name, entry in self._entries("parameters"):
            with at_key(entry.key):
                if isinstance(entry.content, list):
                    raise InputError("a list is no value; write { fuzzy = [low, middle, high] }")
                parameters[name] = parameter_value(entry.content)
        decisions, stocks = dict(self._entries("decisions")), dict(self._entries("stocks"))
        bodies = {n: (e.key, self._parsed(e.key, e.content)) for n, e in self._entries("formulas")}
        self._linker = Linker([*parameters, *decisions], stocks, bodies)
        formulas = {}
        for name, (key, _) in bodies.items():
            with at_key(key):
                formulas[name] = self._linker.formula(name)
        return Statement(
            self._case,
            self._goal.table.startswith("max"),
            self._timeless(self._goal.key, self._goal.content),
            parameters,
            {name: self._decision(entry, parameters) for name, entry in decisions.items()},
            formulas,
            {name: self._phases(entry) for name, entry in stocks.items()},
            {n: self._timeless(e.key, e.content, True) for n, e in self._constraints.items()},
            frozenset(self._replaced),
            self._defuzzify,
        )

    def _decision(self, entry: _Entry, parameters: Collection[str]) -> Decision:
        _, key, content = entry
        if isinstance(content, Mapping):
            _refuse_other_keys(content, ("min", "max", "whole", "start"), f"{key}.")
        if not isinstance(content, Mapping) or not {"min", "max"} <= content.keys():
            raise PlacedError(f"{key}: a decision needs its range; write {{ min = 0, max = 10 }}")
        lower, upper = (self._timeless(f"{key}.{side}", content[side]) for side in ("min", "max"))
        for part in walk([lower, upper]):
            is_decision = part.op == "name" and part.value not in parameters
            if is_decision or part.op in ("level", "integral", "if"):
                raise PlacedError(
                    f"{key}: its range may hold only numbers and parameters; "
                    f"put the bound with {part} in [constraints]"
                )
        if lower.op == upper.op == "number" and lower.value > upper.value:
            raise PlacedError(f"{key}: its min is above its max; swap them")
        if not isinstance(content.get("whole", False), bool):
            raise PlacedError(f"{key}.whole: this is not true or false; write whole = true")
        with at_key(f"{key}.start"):
            start = plain_number(content["start"]) if "start" in content else None
        return Decision(lower, upper, content.get("whole", False), start)

    def _phases(self, entry: _Entry) -> tuple[StockPhase, ...]:
        listed = [entry.content] if isinstance(entry.content, Mapping) else entry.content
        if not isinstance(listed, list | tuple) or not 1 <= len(listed) <= MOST_PHASES:
            raise PlacedError(
                f"{entry.key}: a stock needs 1 to {MOST_PHASES} phases; "
                'write [{ until = "T", rate = "-D" }]'
            )
        return tuple(self._phase(f"{entry.key}[{k}]", one) for k, one in enumerate(listed, 1))

    def _phase(self, key: str, content: object) -> StockPhase:
        if isinstance(content, Mapping):
            _refuse_other_keys(content, ("until", "rate", "jump"), f"{key}.")
        if not isinstance(content, Mapping) or not {"until", "rate"} <= content.keys():
            raise PlacedError(f'{key}: a phase is incomplete; write {{ until = "T", rate = "-D" }}')
        with at_key(f"{key}.rate"):
            rate = self._linker.timed(self._parsed(f"{key}.rate", content["rate"]))
            if any(one.op == "integral" and one.stocks for one in timed_parts([rate])):
                raise InputError("it integrates a stock up to t; make that integral a stock too")
            check_switches(rate)
        jump = self._timeless(f"{key}.jump", content["jump"]) if "jump" in content else ZERO
        return StockPhase(self._timeless(f"{key}.until", content["until"]), rate, jump)


def _check_name(name: str, entry: _Entry, twin: _Entry | None) -> None:
    if name in OBJECTIVE_KEYS or name == "defuzzify":
        raise PlacedError(f"{entry.key}: this lies inside a table; move it above the first table")
    if name in _RESERVED:
        raise PlacedError(f"{entry.key}: the name {name} is reserved; choose another")
    if not NAME.fullmatch(name):
        raise PlacedError(f"{entry.key}: this is no name; use a letter, then letters, digits or _")
    if twin:
        raise PlacedError(f"{entry.key}: there is {twin.key} already; rename one of them")
