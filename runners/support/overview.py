"""The bundled examples of all five papers, on one screen."""

from collections.abc import Iterator, Sequence
from typing import Any

from pyomo_models.api import evaluate
from pyomo_models.bundled import example_problem, model_data
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.wording import precise
from pyomo_models.registry import MODELS, basis
from pyomo_models.result import Answer
from runners.support.text import aligned, wrapped


def paper_examples(form: str | None) -> list[dict[str, Any]]:
    return [
        example_problem(model, key) | {"form": each}
        for model, key, example in _examples()
        for each in ("published", "corrected")
        if form in (None, each) and (each == "corrected" or _has_published(model, example))
    ]


def overview_lines(answers: Sequence[Answer]) -> Iterator[str]:
    found = {(answer["name"], answer["form"]): answer for answer in answers}
    rows = []
    notes: dict[str, int] = {}
    for _, _, example in _examples():
        both = [found.get((example["name"], form)) for form in ("published", "corrected")]
        if not (solved := both[1] or both[0]):
            continue
        mark = notes.setdefault(example["note"], len(notes) + 1) if "note" in example else ""
        figures = [example.get("printed", {}).get("objective", "-"), *map(_figure, both)]
        measure = f"{solved['sense']} {basis(solved)}".replace("per unit time", "rate")
        rows.append(
            [example["name"], measure, *(f"{f:>10}" for f in figures), mark and f"({mark})"]
        )
    heads = (f"{head:>10}" for head in ("printed", "published", "corrected"))
    yield from aligned(OutputTable(["example", "objective", *heads, ""], rows))
    yield ""
    yield "printed: the paper's figure. published: ours, from its formulas, errors included."
    yield "corrected: ours, from its assumptions, with stock conserved. Act on this one."
    for note, mark in notes.items():
        yield from wrapped(f"({mark}) {note[0].upper()}{note[1:]}.")
    unbalanced = [
        example["name"]
        for model, key, example in _examples()
        if _is_unbalanced(example_problem(model, key), found.get((example["name"], "published")))
    ]
    if unbalanced:
        yield from wrapped(f"Published stock does not balance in: {', '.join(unbalanced)}.")
    yield from (f"{a['name']}, {a['form']}: {a['message']}" for a in answers if a["message"])
    yield "Next: --model trade-credit for advice, --template general for a file, or --help."


def _examples() -> Iterator[tuple[str, str, dict[str, Any]]]:
    for model in (name for name, kind in MODELS.items() if kind.source):
        yield from ((model, key, entry) for key, entry in model_data(model)["examples"].items())


def _has_published(model: str, example: dict[str, Any]) -> bool:
    """On stand-in inputs a published figure would only invite a false comparison."""
    return not MODELS[model].unpublished_because and example.get("expect") != "inputs missing"


def _is_unbalanced(problem: dict[str, Any], answer: Answer | None) -> bool:
    """Whether the checker needs over a hundredth more or less stock than a published policy has."""
    if answer is None or answer["objective"] is None:
        return False
    balance = evaluate(problem, answer["policy"]).balance
    return abs(balance.unaccounted) > 0.01 * balance.ordered


def _figure(answer: Answer | None) -> str:
    if answer is None:
        return "-"
    return answer["status"] if answer["objective"] is None else precise(answer["objective"])
