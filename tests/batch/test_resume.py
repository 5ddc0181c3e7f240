import os
import pty
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.draws import trade_credit_problem
from pyomo_models.batch import chunks, run

ROOT = Path(__file__).parents[2]
CALL = ["items.csv", "--output", "plan.csv"]
BUDGET = 60
#: The command, with chunks so small that a short list has many.
IN_SMALL_CHUNKS = f"""
import runners.solve, pyomo_models.batch.chunks as chunks
chunks._BUDGET = {BUDGET}
raise SystemExit(runners.solve.main())
"""


def write_items(count):
    pd.DataFrame(map(trade_credit_problem, range(count))).to_csv("items.csv", index=False)


def launch(*words, **streams):
    call = [sys.executable, "-c", IN_SMALL_CHUNKS, *words]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    # A test run in the background would hand down an ignored Ctrl-C.
    streams["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(call, env=environment, start_new_session=True, text=True, **streams)


@pytest.mark.parametrize(
    ("stop", "jobs"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 2)]
)
def test_a_stopped_run_resumes_to_the_same_file(command, monkeypatch, stop, jobs):
    monkeypatch.setattr(chunks, "_BUDGET", BUDGET)
    write_items(8 * BUDGET)
    plan, journal = Path("plan.csv"), Path("plan.csv.partial")
    plan.write_text("yesterday")
    run = launch(*CALL, "--jobs", str(jobs), stderr=subprocess.PIPE)
    while not (journal.exists() and journal.read_bytes().count(b"\n") > 1):
        assert run.poll() is None
        time.sleep(0.02)
    (os.killpg if stop == signal.SIGINT else os.kill)(run.pid, stop)
    _, said = run.communicate(timeout=60)  # ends only when the workers have gone too
    assert plan.read_text() == "yesterday"
    if stop == signal.SIGINT:
        assert run.returncode == 130
        assert "--resume" in said and "Traceback" not in said

    assert re.search(
        r"[1-9]\d+ problems are solved already", command("solve", *CALL, "--resume").err
    )
    command("solve", "items.csv", "--output", "whole.csv")
    assert plan.read_bytes() == Path("whole.csv").read_bytes()
    assert not journal.exists()


@pytest.fixture
def interrupted(command, monkeypatch):
    """A run of three chunks that stopped in its third. Gives the sizes of the chunks solved."""
    solved = []

    def solve_chunk(problems, settings):
        solved.append(len(problems))
        if len(solved) == 3:
            raise KeyboardInterrupt
        return chunks.solve_chunk(problems, settings)

    monkeypatch.setattr(chunks, "_BUDGET", 4)
    monkeypatch.setattr(run, "solve_chunk", solve_chunk)
    write_items(10)
    assert command("solve", *CALL).status == 130
    return solved


def test_only_the_rest_is_solved_and_a_torn_line_again(command, interrupted):
    journal = Path("plan.csv.partial")
    journal.write_bytes(journal.read_bytes()[:-20])
    assert command("solve", *CALL, "--resume").status == 0
    assert interrupted[3:] == [4, 2]
    assert len(pd.read_csv("plan.csv")) == 10


def test_resume_refuses_other_input_or_options(command, interrupted):
    assert command("solve", *CALL, "--resume", "--set", "price=99").status == 2
    assert command("solve", *CALL, "--resume", "--solver", "bonmin").status == 2
    write_items(11)
    refused = command("solve", *CALL, "--resume")
    assert refused.status == 2 and "changed" in refused.err
    assert command("solve", *CALL).status == 0


def test_a_terminal_gets_a_progress_bar(command):
    write_items(5)
    screen, terminal = pty.openpty()
    assert launch(*CALL, stderr=terminal).wait(60) == 0
    assert b"0/5" in os.read(screen, 10_000)
    assert "0/5" not in command("solve", *CALL).err
