"""Recompute every example and table row that the papers print, and test their conclusions."""

import json
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from pyomo_models.engine.settings import Settings
from pyomo_models.equations.model_file import ModelFile
from pyomo_models.errors import InputError
from pyomo_models.inputs.own_models import load_model, model_file_in
from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.wording import precise
from pyomo_models.registry import MODELS, model_name
from pyomo_models.study.printed_model import judge
from pyomo_models.study.reproduce import FAILED, Check, reproduce
from runners.support import text
from runners.support.command import SOLVED, UNSOLVED, run, tell
from runners.support.help import CommandParser
from runners.support.output import Output, add_output_flags, output_from

_EXAMPLES = ("", "--model pricing", "my.toml")


def main(argv: Sequence[str] | None = None) -> int:
    parser = CommandParser("reproduce", __doc__, _EXAMPLES)
    parser.epilog = "Exit status: 1 if a verdict is not the one on record, 2 for a wrong call."
    parser.add_argument("file", nargs="?", metavar="FILE", help="a model file with [printed]")
    parser.add_argument("--model", help="only this paper")
    parser.add_argument("--solver", default="ipopt", metavar="NAME")
    add_output_flags(parser)
    return run(_act, parser, argv)


def _act(args: Namespace) -> int:
    if args.file and args.model:
        raise InputError("FILE and --model each name the model; give one")
    if own := (load_model(args.file) if args.file else model_file_in(args.model)):
        args.inputs = [own.label]
        return _judge(own, args.solver, output_from(args))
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


def _judge(model: ModelFile, solver: str, output: Output) -> int:
    judged = judge(model, solver)
    if output.format == "json":
        output.write_records([json.dumps(judged._asdict())])
    elif output.format == "table":
        best = {name: precise(x) for name, x in judged.computed.items() if x is not None}
        rows = [[name, str(model.printed[name]), best.get(name)] for name in judged.printed]
        table = text.aligned(OutputTable(["figure", "printed", "at the optimum"], rows))
        verdict = text.wrapped(f"Verdict: {judged.verdict}; {judged.evidence}.")
        output.write_lines([model.name, *table, "", *verdict])
    else:
        cells = [json.dumps(x) if isinstance(x, dict) else x for x in judged]
        output.write_table(OutputTable(list(judged._fields), [cells]))
    return UNSOLVED if judged.verdict == FAILED else SOLVED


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
