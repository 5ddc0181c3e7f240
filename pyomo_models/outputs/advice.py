"""A result in plain words."""

from collections.abc import Iterable, Sequence

from pyomo_models.engine.kind import GivesHints
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.base import OWN_FORM
from pyomo_models.problems.wording import money, precise
from pyomo_models.registry import basis, kind_answering
from pyomo_models.result import SOLVED, Answer, Policy, Record

_MOST_SHOWN = 7
PUBLISHED = "These are the paper's printed formulas, errors included. Act on the corrected form."


def measure(answer: Answer) -> str:
    """What an objective stands for, such as "cost per cycle, as published"."""
    label = f"{answer['sense']} {basis(answer)}".rstrip()
    return label + (", as published" if answer["form"] == "published" else "")


def cost_label(name: str, answer: Answer) -> str:
    if name == "holding_own" and not answer["costs"].get("holding_rented"):
        return "holding"
    return name.replace("holding_", "holding, ").replace("_", " ")


def summary_of(answer: Answer) -> Sequence[str]:
    """Return what must be said of an answer even in a table of many."""
    if answer["objective"] is None:
        return ()
    return kind_answering(answer).advice(answer).summary


def hints_for(answer: Answer) -> Sequence[str]:
    kind = kind_answering(answer)
    is_solved = answer["objective"] is not None
    return kind.hints(answer) if is_solved and isinstance(kind, GivesHints) else ()


def explained_regions(answer: Answer) -> list[tuple[Record, str]]:
    """Return each region with its meaning, if there is a choice that can be put into words."""
    meanings = kind_answering(answer).advice(answer).region_meanings
    if len(answer["regions"]) < 2 or not meanings:
        return []
    return [(region, meanings[region["name"]]) for region in answer["regions"]]


def region_table(answer: Answer) -> OutputTable | None:
    """Return a line for each region of a model file, with the first entries of its policy."""
    regions = answer["regions"]
    if answer["form"] != OWN_FORM or len(regions) < 2:
        return None
    names = [name for name in policy_names(one["policy"] for one in regions) if name != "case"]
    rows = [
        [one["name"], one["status"], one["objective"], *map(one["policy"].get, names)]
        for one in regions
    ]
    return OutputTable(["region", "status", "objective", *names], rows)


def policy_names(policies: Iterable[Policy]) -> list[str]:
    """Return as many of a model file's decisions and formulas as a terminal has room for."""
    return list(dict.fromkeys(name for policy in policies for name in policy))[:_MOST_SHOWN]


def advice(answer: Answer) -> list[str]:
    """One sentence for each decision, and for what it comes to."""
    if answer["status"] not in SOLVED:
        return [f"No policy ({answer['status']}): {answer['message']}."]
    sentences = [PUBLISHED] if answer["form"] == "published" else []
    sentences += kind_answering(answer).advice(answer).decisions
    if answer["form"] == OWN_FORM:
        extreme = "minimum" if answer["sense"] == "cost" else "maximum"
        return [f"The {extreme} is {precise(answer['objective'])}, with:", *sentences]
    outcome = "costs" if answer["sense"] == "cost" else "makes a profit of"
    over = basis(answer)
    sentences.append(f"This {outcome} {money(answer['objective'])} {over}.")
    if (saving := answer["saving"]) is not None:
        better, worse = (
            ("saves", "costs a further") if answer["sense"] == "cost" else ("gains", "loses")
        )
        today = f"Today's order {outcome} {money(answer['current_objective'])}"
        is_same = abs(saving) <= 1e-9 * abs(answer["objective"])
        change = f"the change {worse if saving < 0 else better} {money(abs(saving))} {over}"
        sentences.append(f"{today}, so {'nothing needs to change' if is_same else change}.")
    return sentences


def assurance(answer: Answer) -> str:
    """How far an optimal result can be trusted."""
    words, parts = kind_answering(answer).advice(answer), []
    if explained_regions(answer):
        meaning = words.region_meanings[answer["region"]]
        parts.append(f"The winning region is {answer['region']}: {meaning}.")
    if answer["proof"] == "global" and answer["proof_ranges"]:
        prover = "SCIP" if answer["solver"] == "scip" else "Interval branch and bound"
        gap = f"{answer['gap']:.2g}"
        parts.append(f"{prover} proves it global to a gap of {gap}, within proof_ranges.")
    elif answer["proof"] == "global":
        parts.append(f"It is proven best to a gap of {answer['gap']:.2g}.")
    elif answer["status"] == "feasible":
        better = "" if answer["gap"] is None else f": one may be up to {answer['gap']:.2%} better"
        parts.append(f"It is not proven best{better}.")
    else:
        parts.append("This is the best local optimum found.")
    parts += words.assurances
    if answer["form"] == "corrected":
        parts.append("The checker confirms its stock and costs.")
    if answer["form"] == OWN_FORM:
        parts.append("The checker confirms it, by integrating the file's equations anew.")
    return " ".join(parts)
