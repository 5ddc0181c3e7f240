"""Solving a list of problems, with one outcome for each, in order."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

from pyomo_models.batch.chunks import cut, failed, outcome_from, solve_chunk
from pyomo_models.batch.journal import Journal
from pyomo_models.batch.tasks import Task
from pyomo_models.batch.workers import run_chunks
from pyomo_models.engine.job import Outcome
from pyomo_models.engine.settings import Settings
from pyomo_models.errors import InputError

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

    def outcomes(
        self, problems: Sequence[object], journal: Journal | None = None, progress: Progress = int
    ) -> Generator[Outcome, None, None]:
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
                yield outcome_from(done.pop(wanted))
            next(finished, None)
