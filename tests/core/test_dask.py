"""A real Dask cluster: two worker processes on loopback."""

import os
import signal
import threading
import time

import numpy as np
import pandas as pd
import pytest
from all_measures import FUNCTIONS, make, one_channel
from joblib import parallel_config
from numpy.testing import assert_array_equal
from signals import autoregressive

import skentropy as se
from skentropy._core import engine
from skentropy.cli import main
from skentropy.exceptions import UndefinedEntropyWarning
from skentropy.extract import extract_features

pytestmark = pytest.mark.slow  # it starts a cluster
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2)
    cluster.run(exec, "import skentropy.cli")
    return cluster


def tasks_done(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def both_worked(client, before):
    return [count > before[worker] for worker, count in tasks_done(client).items()] == [True, True]


def while_killing_a_worker(client, work):
    """Run `work`, and kill a worker as soon as it has finished a task."""
    before, pids, killed = tasks_done(client), client.run(os.getpid), []
    victim, finished = next(iter(pids)), threading.Event()

    def kill():
        while not finished.is_set() and not killed:
            if tasks_done(client)[victim] > before[victim]:
                os.kill(pids[victim], signal.SIGKILL)
                killed.append(not finished.is_set())
            time.sleep(0.01)

    killer = threading.Thread(target=kill)
    killer.start()
    try:
        result = work()
    finally:
        finished.set()
        killer.join()
    assert killed == [True]
    return result


@one_channel
def test_every_transformer_spreads_with_no_other_change(client, rng, monkeypatch):
    monkeypatch.setattr(engine, "_BRIEF_SECONDS", 0)
    rows = [*(50 + autoregressive(rng, 16, 400)), [1.0]]
    start = tasks_done(client)
    for measure in FUNCTIONS:
        with pytest.warns(UndefinedEntropyWarning):
            serial = make(measure).fit_transform(rows)
        before = sum(tasks_done(client).values())
        with parallel_config(backend="dask"), pytest.warns(UndefinedEntropyWarning):
            assert_array_equal(make(measure).fit_transform(rows), serial)
        assert sum(tasks_done(client).values()) > before + 1
    assert both_worked(client, start)


def test_extract_features_spreads_by_recording_and_resumes(client, rng, tmp_path):
    def level(x):
        time.sleep(0.02)
        return {"mean": x.mean(), "moment": time.time()}

    def process(x):
        time.sleep(0.02)
        return os.getpid()

    signals = list(autoregressive(rng, 12, 100))
    with parallel_config(backend="dask"):
        spread = extract_features(signals, level, cache=tmp_path)
        processes = extract_features(signals, process)["process"]
    assert_array_equal(spread["level_mean"], np.mean(signals, axis=1))
    assert set(processes) == set(client.run(os.getpid).values())
    resumed = extract_features(signals, level, cache=tmp_path)
    pd.testing.assert_frame_equal(resumed, spread, check_exact=True)


def test_a_task_carries_only_its_own_windows(client, rng, monkeypatch):
    sent, run_tasks = [], engine.run_tasks

    def spy(function, tasks, *options):
        tasks = list(tasks)
        sent.extend(task.signals[0][0] for task, _ in tasks)
        return run_tasks(function, tasks, *options)

    windowed, x = se.Windowed(se.NCMSampEn(), 1000, 500), autoregressive(rng, 1, 200_000)
    serial = windowed.fit_transform(x)
    monkeypatch.setattr(engine, "run_tasks", spy)
    with parallel_config(backend="dask"):
        assert_array_equal(windowed.transform(x), serial)
    assert len(sent) >= 8
    assert sum(map(len, sent)) == 399


def test_one_long_surface_spreads_and_survives_a_lost_worker(client, rng):
    x, m = autoregressive(rng, 20_000), [1, 2]
    before = tasks_done(client)
    with parallel_config(backend="dask"):
        spread = se.entropy_surface(x, m)
    assert both_worked(client, before)
    assert_array_equal(spread.pair_counts, se.entropy_surface(x, m).pair_counts)

    x = autoregressive(rng, 70_000)
    with parallel_config(backend="dask"):
        spread = while_killing_a_worker(client, lambda: se.entropy_surface(x, m))
    assert_array_equal(spread.pair_counts, se.entropy_surface(x, m).pair_counts)


def test_extract_spreads_by_file_and_survives_a_lost_worker(client, rng, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for number in range(24):
        np.save(f"{number}.npy", autoregressive(rng, 10_000))
    command = ["extract", ".", "--window", "5000", "--measure", "fuzzyen", "-o"]
    remote = ["--scheduler", client.scheduler.address]
    assert main([*command, "serial.parquet"]) == 0
    before = tasks_done(client)
    assert main([*command, "spread.parquet", *remote]) == 0
    assert both_worked(client, before)
    assert while_killing_a_worker(client, lambda: main([*command, "lost.parquet", *remote])) == 0
    serial = pd.read_parquet("serial.parquet")
    assert len(serial) == 48
    for name in ("spread", "lost"):
        pd.testing.assert_frame_equal(pd.read_parquet(f"{name}.parquet"), serial, check_exact=True)
