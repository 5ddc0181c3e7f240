import os
import platform
import signal
import subprocess
import sys
import time

import dask
import pandas as pd
import pytest
from distributed import LocalCluster

from benchmarks.draws import trade_credit_problem
from pyomo_models import InputError, solve_many
from pyomo_models.batch import chunks, workers
from pyomo_models.batch.tasks import Task
from pyomo_models.engine.settings import Settings
from tests.cases import EOQ, eoq_cost

FRAME = pd.DataFrame([EOQ | {"demand": demand} for demand in range(100, 112)])
COSTS = [eoq_cost(**row) for row in FRAME.to_dict("records")]


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "_BUDGET", 100)


@pytest.fixture
def local(tmp_path):
    """The settings that keep a cluster on this machine."""
    return {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}


def killer(marker=None):
    """A hook that kills its process at one row: once if there is a marker, else always."""

    def hook(model):
        if model.demand.value == 105 and not (marker and marker.exists()):
            if marker:
                marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    return hook


def test_jobs_change_no_digit():
    frame = pd.DataFrame(map(trade_credit_problem, range(350)))
    pd.testing.assert_frame_equal(solve_many(frame, jobs=2), solve_many(frame), check_exact=True)


def test_a_killed_worker_loses_no_row(tmp_path):
    plan = solve_many(FRAME, jobs=2, hook=killer(tmp_path / "killed"))
    assert (tmp_path / "killed").exists()
    assert plan.objective.tolist() == pytest.approx(COSTS)


def test_a_row_that_always_kills_its_worker_fails_alone(monkeypatch):
    monkeypatch.setattr(workers, "_TRIES", 1)
    plan = solve_many(FRAME[2:6], jobs=2, hook=killer())
    assert plan.status.tolist() == ["optimal"] * 3 + ["failed"]


def test_dask_finishes_after_a_worker_is_killed_in_mid_run(tmp_path, local):
    with LocalCluster(n_workers=2, threads_per_worker=2, **local) as cluster:
        address = cluster.scheduler_address
        plan = solve_many(FRAME, scheduler=address, hook=killer(tmp_path / "killed"))
        frame = pd.DataFrame(map(trade_credit_problem, range(250)))
        remote = solve_many(frame, scheduler=address)
    assert (tmp_path / "killed").exists()
    assert plan.objective.tolist() == pytest.approx(COSTS)
    pd.testing.assert_frame_equal(remote, solve_many(frame), check_exact=True)


def test_a_cluster_with_no_workers_says_so(local, caplog):
    with (
        LocalCluster(n_workers=0, **local) as cluster,
        dask.config.set({"distributed.comm.timeouts.connect": "1s"}),
        pytest.raises(InputError, match="has no workers"),
    ):
        solve_many(FRAME, scheduler=cluster.scheduler_address)
    assert "has no workers; waiting" in caplog.text


def test_a_cluster_that_is_lost_in_mid_run_says_so(local):
    task = Task(lambda chunk: [time.sleep(chunk[0])], lambda *_: None)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
    ):
        coming = workers.run_chunks({0: [0], 1: [600]}, task, 1, cluster.scheduler_address)
        assert next(coming) == (0, [None])
        cluster.sync(cluster.scheduler.close)
        with pytest.raises(InputError, match=r"was lost; .* use --resume"):
            next(coming)


PAGE_FAULTS = """
from resource import RUSAGE_SELF, getrusage
from pyomo_models.common.memory import freed_memory_reused

def page_faults():
    before = getrusage(RUSAGE_SELF).ru_minflt
    for _ in range(100):
        bytearray(1_000_000)
    return getrusage(RUSAGE_SELF).ru_minflt - before

with freed_memory_reused():
    inside = page_faults()
print(inside, page_faults())
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the setting is glibc's")
def test_a_dask_worker_reuses_memory_for_a_chunk_and_then_hands_it_back_again():
    environment = os.environ | {"MALLOC_TRIM_THRESHOLD_": "65536"}
    printed = subprocess.check_output([sys.executable, "-c", PAGE_FAULTS], env=environment)
    inside, after = map(int, printed.split())
    # Inside, only the first of the 100 arrays needs new pages.
    assert 20 * inside < after


def test_rows_that_are_alike_share_a_chunk():
    problems = [EOQ, EOQ | {"backlog_cost": 1}] * 100
    assert [{k % 2 for k in chunk} for chunk in chunks.cut(problems, Settings())] == [{1}, {0}]


def test_a_malformed_scheduler_address_is_an_error():
    with pytest.raises(InputError, match="no Dask scheduler"):
        solve_many(FRAME, scheduler="nonsense://")
