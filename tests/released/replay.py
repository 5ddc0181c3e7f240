"""Runs a recorded case through the public interface alone, so that any release can run it.

A case is a dict. One with `problems` is solved in Python, and each answer is evaluated. One with
`commands` runs them in a folder that holds its `files`, and keeps all that they print and write.
"""

import contextlib
import importlib
import io
import json
import math
import re
import shlex
import tempfile
from pathlib import Path

import openpyxl
import pyarrow.parquet

import pyomo_models

NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def replay(case, flags=()):
    outcome = _solved(case) if "problems" in case else _ran(case, flags)
    return json.loads(json.dumps(outcome, default=str))


def _solved(case):
    outcomes = []
    for problem in case["problems"]:
        result = pyomo_models.solve(problem, **case.get("keywords", {}))
        outcome = result.to_dict()
        if result.objective is not None and result.form == "corrected":
            account = pyomo_models.evaluate(problem, result)
            # What is unaccounted for follows from the rest of the balance, and is rounding noise.
            balance = {name: x for name, x in account.balance.items() if name != "unaccounted"}
            outcome["evaluated"] = [account.objective, balance, account.violations]
        outcomes.append(outcome)
    return outcomes


def _ran(case, flags):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in case.get("files", {}).items():
            Path(name).write_bytes(text.encode(case.get("encoding", "utf-8")))
        printed = [_command(line, flags) for line in case["commands"]]
        paths = sorted(path for path in Path().rglob("*") if path.is_file())
        written = {str(p): _content(p) for p in paths if str(p) not in case.get("files", {})}
    return {"printed": printed, "written": written}


def _command(line, flags):
    name, *words = shlex.split(line)
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = importlib.import_module(f"runners.{name}").main([*words, *flags])
    return [line, status, out.getvalue().splitlines(), _without_hints(err.getvalue())]


def _without_hints(text):
    return [line for line in text.splitlines() if "For deliveries on whole days" not in line]


def _content(path):
    if path.suffix == ".xlsx":
        return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}
    if path.suffix == ".parquet":
        return pyarrow.parquet.read_table(path).to_pylist()
    # A picture's bytes change with Matplotlib's version.
    return re.sub(r"base64,[^\"]*", "", path.read_text(encoding="utf-8")).splitlines()


def columns(written):
    """Each column of each table that was written, with its file and sheet."""
    found = set()
    for file, content in written.items():
        if file.endswith(".csv"):
            found |= {(file, label) for label in content[0].split(",")}
        elif file.endswith(".xlsx"):
            found |= {(file, sheet, label) for sheet, rows in content.items() for label in rows[0]}
    return found


def differences(now, then, place="", tolerance=1e-6):
    """Where two outcomes differ. Numbers, also within text, may differ by the tolerance."""
    if isinstance(now, dict) and isinstance(then, dict) and list(now) == list(then):
        for key in now:
            yield from differences(now[key], then[key], f"{place}.{key}", tolerance)
    elif isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        for index, pair in enumerate(zip(now, then, strict=True)):
            yield from differences(*pair, f"{place}[{index}]", tolerance)
    elif not _agree(now, then, tolerance):
        yield f"{place}: {str(now)[:400]} was {str(then)[:400]}"


def lost_keys(now, then, place=""):
    """The keys that an outcome no longer has. A list is judged by its first entry."""
    if isinstance(then, dict):
        for key in then:
            if key in now:
                yield from lost_keys(now[key], then[key], f"{place}.{key}")
            else:
                yield f"{place}.{key}"
    elif isinstance(then, list) and then and now:
        yield from lost_keys(now[0], then[0], place)


def _agree(now, then, tolerance):
    if isinstance(now, str) and isinstance(then, str) and now != then:
        ours, theirs = NUMBER.split(now), NUMBER.split(then)
        numbers = zip(map(float, ours[1::2]), map(float, theirs[1::2]), strict=False)
        return ours[::2] == theirs[::2] and all(_agree(*pair, tolerance) for pair in numbers)
    if {type(now), type(then)} <= {int, float}:
        return math.isclose(now, then, rel_tol=tolerance, abs_tol=tolerance / 100)
    return now == then
