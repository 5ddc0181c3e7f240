"""One case of a model file, written as a model file again."""

from collections.abc import Iterator, Mapping

from pyomo_models.equations.nodes import ZERO, Node, exact_text, text_of
from pyomo_models.equations.statement import Decision, Statement, StockPhase, Triangle
from pyomo_models.outputs.toml import toml_key, toml_value


def statement_lines(statement: Statement) -> Iterator[str]:
    yield f"{'maximise' if statement.is_maximised else 'minimise'} = {_quoted(statement.objective)}"
    if statement.defuzzify:
        yield f"defuzzify = {toml_value(statement.defuzzify)}"
    tables: dict[str, Mapping[str, str]] = {
        "parameters": {name: _value(value) for name, value in statement.parameters.items()},
        "decisions": {name: _range(decision) for name, decision in statement.decisions.items()},
        "formulas": {name: _quoted(tree.args[0]) for name, tree in statement.formulas.items()},
        "stocks": {name: _phases(phases) for name, phases in statement.stocks.items()},
        "constraints": {name: _quoted(tree) for name, tree in statement.constraints.items()},
    }
    for table, entries in tables.items():
        if entries:
            yield from ["", f"[{table}]"]
            yield from (f"{toml_key(name)} = {entry}" for name, entry in entries.items())


def _quoted(tree: Node) -> str:
    return toml_value(text_of(tree, write_number=exact_text))


def _value(value: float | Triangle) -> str:
    if isinstance(value, tuple):
        return f"{{ fuzzy = [{', '.join(map(_value, value))}] }}"
    text = exact_text(value)
    return toml_value(text) if "/" in text else text


def _range(decision: Decision) -> str:
    entries = [f"min = {_value(decision.lower.value)}", f"max = {_value(decision.upper.value)}"]
    if decision.is_whole:
        entries.append("whole = true")
    if decision.start is not None:
        entries.append(f"start = {_value(decision.start)}")
    return f"{{ {', '.join(entries)} }}"


def _phases(phases: tuple[StockPhase, ...]) -> str:
    written = []
    for until, rate, jump in phases:
        last = "" if jump is ZERO else f", jump = {_quoted(jump)}"
        written.append(f"  {{ until = {_quoted(until)}, rate = {_quoted(rate)}{last} }},\n")
    return f"[\n{''.join(written)}]"
