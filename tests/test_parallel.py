import socket
import sys

import pytest

import clo_select as clo
from clo_select import parallel
from clo_select.api.simulate import simulate
from clo_select.parallel import Workers, seeded_blocks

LOANS = clo.generate(300, groups=True)


def figures(**arguments):
    return simulate(LOANS, {"fund": {"payments_per_year": 1}}, paths=8000, **arguments).tranche_details


@pytest.fixture(scope="module")
def on_one_core():
    return figures(workers=1)


def test_blocks_cover_the_paths_with_streams_of_their_own():
    blocks = list(seeded_blocks(10, 4, seed=3))
    assert [block.paths for block in blocks] == [4, 4, 2]
    assert len({block.generator().random() for block in blocks * 2}) == 3


def test_the_result_depends_on_the_seed_and_not_on_the_workers(on_one_core):
    assert figures(workers=3) == on_one_core
    assert figures(seed=1) != on_one_core


@pytest.mark.filterwarnings("error")
def test_an_interrupt_stops_the_work():
    started = []

    def interrupted():
        for _ in Workers(2).map(started.append, range(10**9)):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert len(started) < 10**6


def local_cluster(workers):
    distributed = pytest.importorskip("distributed")
    address = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
    }
    quiet = {"scheduler_kwargs": {"dashboard": False}, "processes": False}
    return distributed.LocalCluster(n_workers=workers, threads_per_worker=1, **address, **quiet)


def test_a_cluster_gives_the_same_result(on_one_core):
    with local_cluster(2) as cluster:
        assert figures(scheduler=cluster.scheduler_address) == on_one_core
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 3


def test_a_cluster_that_runs_another_release(monkeypatch):
    monkeypatch.setattr(parallel, "VERSION", "0.0")
    with local_cluster(1) as cluster, pytest.raises(clo.InputError, match="on every Dask worker"):
        list(Workers(scheduler=cluster.scheduler_address).map(abs, [1]))


@pytest.mark.slow
def test_a_cluster_with_no_workers(monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 2)
    with local_cluster(0) as cluster, pytest.raises(clo.InputError, match="has no workers"):
        list(Workers(scheduler=cluster.scheduler_address).map(abs, [1]))


def test_a_scheduler_that_does_not_answer(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        with pytest.raises(clo.InputError, match="No Dask scheduler answers"):
            list(Workers(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}").map(abs, [1]))


def test_a_scheduler_without_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(clo.InputError, match=r"\.\[dask\]"):
        list(Workers(scheduler="unused").map(abs, [1]))
