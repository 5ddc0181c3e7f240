"""Recompute every example and table row that the papers print, and test their conclusions."""

import json
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from pyomo_models.engine.settings import Settings
from pyomo_models.outputs.table import OutputTable
from pyomo_models.registry import MODELS, model_name
from pyomo_models.study.reproduce import Check, reproduce
from runners.support import text
from runners.support.command import SOLVED, UNSOLVED, run, tell
from runners.support.help import CommandParser
from runners.support.output import add_output_flags, output_from

_EXAMPLES = ("", "--model pricing", "--output verdicts.csv")


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("reproduce", __doc__, _EXAMPLES)
    parser.epilog = "Exit status: 1 if a verdict is not the one on record, 2 for a wrong call."
    parser.add_argument("--model", help="only this paper")
    parser.add_argument("--solver", default="ipopt", metavar="NAME")
    add_output_flags(parser)
    return run(_act, parser, argv)


def _act(args: Namespace) -> int:
    output, settings = output_from(args), Settings(args.solver)
    models = [model_name(args.model)] if args.model else list(MODELS)
    checks = [check for model in models for check in reproduce(model, settings)]
    if output.format == "json":
        output.write_records(json.dumps(check._asdict()) for check in checks)
    elif output.format == "table":
        output.write_lines(_lines(checks))
    else:
        rows = [[json.dumps(x) if isinstance(x, dict) else x for x in check] for check in checks]
        output.write_table(OutputTable(list(Check._fields), rows))
    surprises = [check for check in checks if check.is_surprise]
    for check in surprises:
        tell(f"{check.model}, {check.label}: {check.verdict}, but on record as {check.expected}")
    return UNSOLVED if surprises else SOLVED


def _lines(checks: list[Check]) -> Iterator[str]:
    summary = []
    for model, group in groupby(checks, key=lambda check: check.model):
        own = list(group)
        figures = [check for check in own if check.kind == "figure"]
        rows = [
            [c.label, c.printed["objective"], _as_printed(c), c.verdict, c.evidence]
            for c in figures
        ]
        yield f"{model} ({MODELS[model].source})"
        yield from text.aligned(
            OutputTable(["figure", "printed", "computed", "verdict", "evidence"], rows)
        )
        for check in own[len(figures) :]:
            yield from text.wrapped(
                f"Conclusion that {check.label}: {check.verdict}; {check.evidence}."
            )
        yield ""
        for part, members in groupby(figures, key=_part):
            verdicts = Counter(check.verdict for check in members)
            summary.append([model, part, verdicts.total(), text.counted(verdicts)])
    yield from text.aligned(OutputTable(["paper", "part", "figures", "verdicts"], summary))


def _as_printed(check: Check) -> float | None:
    return round(check.computed["objective"], 4) if check.computed else None


def _part(check: Check) -> str:
    if not check.label.startswith("Table"):
        return "examples"
    return f"{check.label.partition(',')[0]}, in percent" if check.in_percent else "tables"


if __name__ == "__main__":
    raise SystemExit(main())
