"""Solving a list of entries, with one result for each, in order."""

import json
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from pyomo_models.api import unsolved
from pyomo_models.batch.against_sales import sales_warnings
from pyomo_models.batch.chunks import cut, failed, solve_chunk
from pyomo_models.batch.fixed_decisions import fixing_warnings, unfixed
from pyomo_models.batch.journal import Journal
from pyomo_models.batch.tasks import Task
from pyomo_models.batch.workers import run_chunks
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError
from pyomo_models.inputs.entries import Entry
from pyomo_models.result import Answer

#: A function that is told how many more problems are finished.
Progress = Callable[[int], object]


@dataclass(frozen=True)
class Batch:
    """How and where a batch is solved."""

    settings: Settings = field(default_factory=Settings)
    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.jobs, int) or self.jobs < 1:
            raise InputError(f"jobs is {self.jobs!r}; give a whole number of at least 1")
        self.settings.validate()

    def answers(
        self, entries: Sequence[Entry], journal: Journal | None = None, progress: Progress = int
    ) -> Generator[Answer, None, None]:
        """Yield an answer for each entry, in order.

        An entry whose file fixes a decision is solved twice, to show what the fixing costs.
        """
        solvable = [
            problem
            for entry in entries
            if not entry.fault
            for problem in ([entry.given, unfixed(entry)] if entry.fixed else [entry.given])
        ]
        progress(sum(bool(entry.fault) for entry in entries))
        progress = _scaled(progress, sum(not entry.fault for entry in entries), len(solvable))
        with closing(self._in_order(solvable, journal, progress)) as results:
            for entry in entries:
                if entry.fault:
                    answer = unsolved(entry.given, self.settings.solver, entry.fault).to_dict()
                else:
                    answer = json.loads(next(results))
                    if answer["status"] == "invalid":
                        answer["message"] = entry.located(answer["message"])
                    answer["warnings"] += sales_warnings(entry, answer)
                    if entry.fixed:
                        answer["warnings"] += fixing_warnings(
                            entry, answer, json.loads(next(results))
                        )
                answer["warnings"][:0] = entry.warnings
                yield answer
            # Running the generator to its end shuts the workers down cleanly.
            next(results, None)

    def _in_order(
        self, problems: list[object], journal: Journal | None, progress: Progress
    ) -> Generator[str, None, None]:
        members = cut(problems, self.settings)
        kept = journal.kept if journal else {}
        progress(sum(map(len, kept.values())))
        chunks = {n: [problems[k] for k in own] for n, own in enumerate(members) if n not in kept}
        done: dict[int, str] = {}
        while kept:
            number, results = kept.popitem()
            done |= zip(members[number], results, strict=True)
        task = Task(partial(solve_chunk, settings=self.settings), partial(failed, self.settings))
        with closing(run_chunks(chunks, task, self.jobs, self.scheduler)) as finished:
            for wanted in range(len(problems)):
                while wanted not in done:
                    number, results = next(finished)
                    if journal:
                        journal.record(number, results)
                    progress(len(results))
                    done |= zip(members[number], results, strict=True)
                yield done.pop(wanted)
            next(finished, None)


def _scaled(progress: Progress, total: int, steps: int) -> Progress:
    """Return a progress function that reports `total` once it has been told of `steps`."""
    done = 0

    def advance(count: int) -> None:
        nonlocal done
        before, done = done, done + count
        progress(total * done // max(steps, 1) - total * before // max(steps, 1))

    return advance
