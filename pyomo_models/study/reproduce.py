"""Recomputing what the papers print, and testing what they conclude."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from pyomo_models.api import solve_all
from pyomo_models.bundled import example_problem, model_data
from pyomo_models.engine.settings import Settings
from pyomo_models.problems.wording import amount, precise
from pyomo_models.result import Result
from pyomo_models.study.formula import objective_at, recover
from pyomo_models.study.printed import (
    MISPRINT,
    MISSING,
    NOT_OPTIMAL,
    REPRODUCED,
    Printed,
    printed_figures,
)
from pyomo_models.study.variations import percent_change

FAILED = "failed"


class Check(NamedTuple):
    model: str
    #: "figure" or "conclusion".
    kind: str
    label: str
    verdict: str
    #: What data/ says that the verdict should be. A conclusion has no such thing.
    expected: str | None
    printed: dict[str, float]
    computed: dict[str, float]
    evidence: str
    #: Whether the figures are changes from an example's, in percent.
    in_percent: bool = False

    @property
    def is_surprise(self) -> bool:
        return self.verdict == FAILED or self.expected not in (None, self.verdict)


def reproduce(model: str, settings: Settings) -> list[Check]:
    return [
        *(_check(row, settings) for row in printed_figures(model)),
        *_conclusions(model, settings),
    ]


def _check(row: Printed, settings: Settings) -> Check:
    printed = {name: float(text) for name, text in row.figures.items()}
    computed: dict[str, float] = {}
    verdict = MISSING
    try:
        missing, evidence = _missing_inputs(row, printed, settings)
    except ArithmeticError as error:
        verdict, missing, evidence = FAILED, True, str(error)
    if not missing:
        verdict, computed, found = _recompute(row, printed, settings)
        evidence = "; ".join(filter(None, [found, evidence]))
    return Check(
        row.model,
        "figure",
        row.label,
        verdict,
        row.expected,
        printed,
        computed,
        evidence,
        bool(row.base),
    )


def _missing_inputs(
    row: Printed, printed: dict[str, float], settings: Settings
) -> tuple[bool, str]:
    if unknown := row.example.get("recover"):
        needed = recover(row.problem, printed, unknown)
        listed = " and ".join(f"{name} = {value:.2g}" for name, value in needed.items())
        impossible = min(needed.values()) < 0
        return (
            impossible,
            f"the printed optimum needs {listed}"
            + (", and no rate is negative" if impossible else ""),
        )
    if not (stand_ins := row.example.get("stand_ins")):
        return False, ""
    if row.example.get("best_at_zero"):
        (best,) = solve_all([row.problem | dict.fromkeys(stand_ins, 0)], settings)
        if best.objective is not None and best.objective < printed["objective"]:
            return (
                True,
                f"out of reach: with the omitted costs at 0 it is {best.objective:.2f}",
            )
    return True, row.example["note"]


def _recompute(
    row: Printed, printed: dict[str, float], settings: Settings
) -> tuple[str, dict[str, float], str]:
    solved = solve_all([row.problem, row.base] if row.base else [row.problem], settings)
    result, base = solved[0], solved[-1]
    if result.status == "invalid":
        return NOT_OPTIMAL, {}, f"no policy exists: {result.message}"
    if result.objective is None or base.objective is None:
        return FAILED, {}, result.message or base.message
    computed = {name: _figure(result, name) for name in printed}
    absolute = dict(printed)
    if row.base:
        computed = {n: percent_change(x, _figure(base, n)) or 0.0 for n, x in computed.items()}
        origin = row.example["printed"]
        absolute = {n: float(origin[n]) * (1 + x / 100) for n, x in printed.items() if n in origin}
    wrong = [n for n in row.judged if abs(computed[n] - printed[n]) > _tolerance(row, n)]
    if not wrong:
        return REPRODUCED, computed, ""

    at_printed = objective_at(row.problem, absolute)
    if at_printed is None:
        return NOT_OPTIMAL, computed, "the printed policy lies outside the formula's range"
    slack = _tolerance(row, "objective") * (abs(base.objective) / 100 if row.base else 1)
    if abs(at_printed - result.objective) > slack:
        printed_value, best = precise(at_printed), precise(result.objective)
        gives = f"the printed policy gives {printed_value}, the optimum {best}"
        return NOT_OPTIMAL, computed, gives
    unit = "%" if row.base else ""
    corrections = (
        f"{name} is {computed[name]:.{_decimals(row.figures[name])}f}{unit}, "
        f"not {row.figures[name]}{unit}"
        for name in wrong
    )
    return MISPRINT, computed, "; ".join(corrections)


def _conclusions(model: str, settings: Settings) -> Iterator[Check]:
    data = model_data(model)
    for stated in data.get("conclusions", []):
        problems = [example_problem(model, stated[side]) for side in ("better", "worse")]
        better, worse = solve_all(problems, settings)
        printed: dict[str, Any] = (
            {"gain_percent": p} if (p := stated.get("printed_percent")) else {}
        )
        check = Check(model, "conclusion", stated["claim"], FAILED, None, printed, {}, "")
        if better.objective is None or worse.objective is None:
            yield check._replace(evidence=better.message or worse.message)
            continue
        gain = percent_change(better.objective, worse.objective) or 0.0
        gain = gain if better.sense == "profit" else -gain
        evidence = (
            f"corrected, {better.name} gives {precise(better.objective)} and {worse.name} "
            f"{precise(worse.objective)}: a gain of {amount(gain, 2)}%"
        )
        if p and abs(gain - p) > 0.01:
            evidence += f", not {p}%"
        if "stand_ins" in data["examples"][stated["better"]]:
            evidence += " (on stand-in inputs)"
        verdict = "holds" if gain > 0 else "does not hold"
        yield check._replace(verdict=verdict, computed={"gain_percent": gain}, evidence=evidence)


def _figure(result: Result, name: str) -> Any:
    return result.objective if name == "objective" else result.policy[name]


def _decimals(text: str) -> int:
    return -int(Decimal(text).as_tuple().exponent)


def _tolerance(row: Printed, name: str) -> float:
    return row.tolerance or 10.0 ** -_decimals(row.figures[name])
