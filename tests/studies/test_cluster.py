"""Sweeps on a real Dask cluster, on loopback."""

import os
import signal
import socket

import numpy as np
import pytest

import epidsl
from epidsl.studies.sweeping import cluster as clusters
from epidsl.studies.sweeping import job

distributed = pytest.importorskip("distributed")

VARY = {"beta": (0.05, 1, 40), "I0": [1, 10, 2000]}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}
pytestmark = pytest.mark.filterwarnings("ignore:.*runs failed")


@pytest.fixture(scope="module")
def workers_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("workers")


@pytest.fixture(scope="module")
def client(workers_cache):
    environment = {"EPIDSL_CACHE": str(workers_cache)}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, env=environment, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def assert_same(found, expected):
    assert list(found.columns) == list(expected.columns) and found.notes == expected.notes
    np.testing.assert_array_equal(found.ok, expected.ok)
    np.testing.assert_allclose(list(found.columns.values()), list(expected.columns.values()), rtol=1e-12)


def test_workers_build_the_module_and_agree_with_a_local_run(sir, client, workers_cache):
    local = epidsl.sweep(sir, VARY)
    assert_same(epidsl.sweep(sir, VARY, client=client), local)
    assert np.count_nonzero(~local.ok) == 40
    assert any(path.suffix in (".so", ".pyd") for path in workers_cache.rglob("*"))


def test_the_command_takes_an_address(epidsl_command, sir_file, client):
    call = ("sweep", sir_file, "--vary", "beta=0.1:1", "--samples", 50, "--sampler", "sobol")
    remote, local = epidsl_command(*call, "--scheduler", client.scheduler.address), epidsl_command(*call)
    assert (remote.exit, remote.stdout) == (0, local.stdout)


def test_sensitivity_runs_there_too(sir, client):
    options = {"vary": {"beta": None, "gamma": None}, "summaries": "peak(I)", "samples": 32}
    assert epidsl.sensitivity(sir, client=client, **options) == epidsl.sensitivity(sir, **options)


def test_an_error_on_a_worker_comes_back_as_itself(sir, client):
    with pytest.raises(epidsl.InputError, match="no method 'euler'"):
        epidsl.sweep(sir, VARY, method="euler", client=client)


def test_a_worker_of_another_release_is_refused(sir, client, monkeypatch):
    monkeypatch.setattr(clusters, "__version__", "0.0.0")
    with pytest.raises(epidsl.EpidslError, match="install the same one"):
        epidsl.sweep(sir, VARY, client=client)


def test_a_worker_killed_part_way_loses_no_run(sir, client, monkeypatch):
    monkeypatch.setattr(job, "_MOST_RUNS_IN_BATCH", 2)
    processes, killed_at = client.run(os.getpid), []

    def kill_one(done, total):
        if not killed_at and done >= total // 4:
            busiest = max(processes, key=lambda worker: len(client.has_what()[worker]))
            os.kill(processes[busiest], signal.SIGKILL)
            killed_at.append(done)

    found = epidsl.sweep(sir, VARY, client=client, progress=kill_one)
    assert killed_at == [30]
    assert_same(found, epidsl.sweep(sir, VARY))


def test_a_cluster_without_workers_is_given_up(sir, monkeypatch):
    monkeypatch.setattr(clusters, "SECONDS_WITHOUT_WORKERS", 0)
    monkeypatch.setattr(clusters, "_POLL_SECONDS", 0.05)
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        pytest.raises(epidsl.EpidslError, match="no worker"),
    ):
        epidsl.sweep(sir, VARY, client=cluster.scheduler_address)


def test_an_address_where_nothing_answers_is_an_error(epidsl_command, sir_file, monkeypatch):
    monkeypatch.setattr(clusters, "CONNECT_SECONDS", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        outcome = epidsl_command("sweep", sir_file, "--vary", "beta=0:1", "--scheduler", address)
    assert outcome.exit == 2 and f"cannot reach a Dask scheduler at {address}" in outcome.stderr
