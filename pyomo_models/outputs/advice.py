"""A result in plain words."""

from typing import Any

from pyomo_models.problems.wording import money, per
from pyomo_models.registry import MODELS, kind_named
from pyomo_models.result import SOLVED, Answer

PUBLISHED = "These are the paper's printed formulas, errors included. Act on the corrected form."


def basis(model: str, time_unit: str | None = None) -> str:
    """What a model's objective is counted over."""
    return MODELS[model].counted_over or per(time_unit)


def measure(result: Answer) -> str:
    """What an objective stands for, such as "cost per cycle, as published"."""
    label = f"{result['sense']} {basis(result['model'], result['time_unit'])}"
    return label + (", as published" if result["form"] == "published" else "")


def cost_label(name: str, result: Answer) -> str:
    if name == "holding_own" and not result["costs"].get("holding_rented"):
        return "holding"
    return name.replace("holding_", "holding, ").replace("_", " ")


def explained_regions(result: Answer) -> list[tuple[Any, str]]:
    """Each region with its meaning, if there is a choice that can be put in words."""
    kind, regions = kind_named(result["model"]), result["regions"]
    explained = [(region, kind.region_meaning(region["name"])) for region in regions]
    return explained if len(regions) > 1 and explained[0][1] else []


def advice(result: Answer) -> list[str]:
    """One sentence for each decision, and for what it comes to."""
    if result["status"] not in SOLVED:
        return [f"No policy ({result['status']}): {result['message']}."]
    sentences = [PUBLISHED] if result["form"] == "published" else []
    sentences += kind_named(result["model"]).advice(result)
    outcome = "costs" if result["sense"] == "cost" else "makes a profit of"
    over = basis(result["model"], result["time_unit"])
    sentences.append(f"This {outcome} {money(result['objective'])} {over}.")
    if (saving := result["saving"]) is not None:
        verbs = ("saves", "costs a further") if result["sense"] == "cost" else ("gains", "loses")
        today = f"Today's order {outcome} {money(result['current_objective'])}"
        is_same = abs(saving) <= 1e-9 * abs(result["objective"])
        change = f"the change {verbs[saving < 0]} {money(abs(saving))} {over}"
        sentences.append(f"{today}, so {'nothing needs to change' if is_same else change}.")
    return sentences


def assurance(result: Answer) -> str:
    """How far an optimal result can be trusted."""
    kind, parts = kind_named(result["model"]), []
    if explained_regions(result):
        meaning = kind.region_meaning(result["region"])
        parts.append(f"The winning region is {result['region']}: {meaning}.")
    if result["proof"] == "global" and result["proof_ranges"]:
        parts.append(f"SCIP proves it global to a gap of {result['gap']:.2g}, within proof_ranges.")
    elif result["proof"] == "global":
        parts.append(f"It is proven best to a gap of {result['gap']:.2g}.")
    elif result["status"] == "feasible":
        better = "" if result["gap"] is None else f": one may be up to {result['gap']:.2%} better"
        parts.append(f"It is not proven best{better}.")
    else:
        parts.append("This is the best local optimum found.")
    parts += kind.assurances(result)
    if result["form"] == "corrected":
        parts.append("The checker confirms its stock and costs.")
    return " ".join(parts)
