"""These tests run on a real Dask cluster of two worker processes, which is bound to 127.0.0.1."""

import os
import signal

import distributed
import pytest

import gpugrasp as g
from gpugrasp.runs.cluster import _local_cluster
from tests.support.helpers import essence

OPTIONS = {"rounds": 4, "seed": 1, "batch_size": 8, "threads": 1}
PROBLEMS = [g.generate("qap", 12 + seed % 8, seed=seed) for seed in range(40)]


@pytest.fixture(scope="module")
def client():
    with (
        _local_cluster(distributed, ["cpu", "cpu"]) as cluster,
        distributed.Client(cluster, set_as_default=False) as made,
    ):
        yield made


def kill_a_worker(client):
    client.wait_for_workers(2)
    os.kill(next(iter(client.run(os.getpid).values())), signal.SIGKILL)


def test_everything_listens_on_the_loopback_address(client):
    def addresses(server):
        http = [socket.getsockname()[0] for socket in server.http_server._sockets.values()]
        return {*http, *(listener.get_host_port()[0] for listener in server.listeners)}

    found = client.run(lambda dask_worker: addresses(dask_worker)).values()
    assert set.union(addresses(client.cluster.scheduler), *found) == {"127.0.0.1"}
    assert not client.cluster.scheduler.http_application.applications  # There is no dashboard.


def test_a_killed_worker_loses_no_instance(client):
    found = {}
    for index, result in g.solve_each(PROBLEMS, client=client, **OPTIONS):
        found[index] = essence(result)
        if len(found) == 3:
            kill_a_worker(client)
    assert found == dict(enumerate(map(essence, g.solve_many(PROBLEMS, **OPTIONS))))


def test_islands_equal_those_in_one_process_even_if_a_worker_is_killed(client):
    problem = g.generate("maxcut", 600)

    def callback(progress):
        if progress.round == 2:
            kill_a_worker(client)

    spread = g.solve(problem, islands=3, client=client, callback=callback, **OPTIONS)
    assert essence(spread) == essence(g.solve(problem, islands=3, **OPTIONS))
    assert spread.objective == problem.evaluate(spread.solution)


def test_an_instance_is_sent_once(client, monkeypatch):
    problem, pickled = g.generate("qubo", 30), []
    monkeypatch.setattr(
        g.QUBO, "__getstate__", lambda self: pickled.append(1) or vars(self), raising=False
    )
    g.solve(problem, islands=4, client=client, **OPTIONS)
    assert len(pickled) == 1


def test_islands_resume(tmp_path):
    problem, path = g.generate("qap", 25), tmp_path / "state"
    g.solve(problem, islands=2, checkpoint=path, **OPTIONS | {"rounds": 2})
    assert essence(g.solve(problem, resume=path, rounds=4)) == essence(
        g.solve(problem, islands=2, **OPTIONS)
    )


def test_the_command_line_joins_or_starts_a_cluster(client, cli):
    for name in "ab":
        cli(f"generate qap -n {ord(name) - 85} -o {name}")

    def objectives(flags):
        done = cli(f"solve a b --rounds 2 --seed 1 --json {flags}")
        assert done.code == 0
        return sorted(record["objective"] for record in done.records)

    assert (
        objectives(f"--scheduler {client.scheduler.address}")
        == objectives("--devices cpu,cpu")
        == objectives("")
    )
