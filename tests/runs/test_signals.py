"""These tests cover what a solve does with signals, beyond stopping a main program's run."""

import os
import signal
from unittest import mock

import pytest

import gpugrasp as g
from tests.support.helpers import python

NUMBERS = (signal.SIGINT, signal.SIGTERM)

IN_A_POOL = """
import multiprocessing, sys
import gpugrasp as g

def work(started, checkpoint):
    g.solve(g.generate("qubo", 30), rounds=10**9, checkpoint=checkpoint or None,
            callback=lambda progress: started.set() if progress.round == 2 else None)

if __name__ == "__main__":
    context = multiprocessing.get_context(sys.argv[1])
    with context.Manager() as manager, context.Pool(1) as pool:
        started = manager.Event()
        pool.apply_async(work, (started, sys.argv[2]))
        assert started.wait(100)
        (worker,) = pool._pool
        pool.terminate()
    print(worker.exitcode)
"""


def handlers():
    return [signal.getsignal(number) for number in NUMBERS]


@pytest.mark.parametrize("checkpoint", ["", "state"])
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_sigterm_ends_a_worker_after_its_checkpoint(method, checkpoint, tmp_path):
    (tmp_path / "pool.py").write_text(IN_A_POOL)
    ended = python("pool.py", method, checkpoint, cwd=tmp_path, timeout=120)
    assert int(ended) == -signal.SIGTERM
    if checkpoint:  # The periodic write holds round 0, so only the final one can hold more.
        resumed = g.solve(g.generate("qubo", 30), resume=tmp_path / "state", rounds=1)
        assert resumed.rounds >= 2


def test_a_process_forked_during_a_solve_does_not_survive_sigterm():
    code = """if True:
        import os, signal, gpugrasp as g
        def fork(progress):
            if not (child := os.fork()):
                os.kill(os.getpid(), signal.SIGTERM)
                os._exit(0)
            print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
        g.solve(g.generate("qubo", 9), rounds=1, callback=fork)
    """
    assert int(python("-c", code)) == -signal.SIGTERM


def test_a_suspended_solve_each_holds_no_handlers():
    before, inside = handlers(), []

    def problems():
        for kind in ("qap", "qubo"):
            inside.append(handlers())
            yield g.generate(kind, 8)

    assert [handlers() for _ in g.solve_each(problems(), rounds=1)] == [before] * 2
    assert before not in inside


@pytest.mark.parametrize("number", NUMBERS)
def test_an_ignored_signal_stays_ignored(number):
    previous = signal.signal(number, signal.SIG_IGN)
    try:
        result = g.solve(
            g.generate("qubo", 9), rounds=3, callback=lambda _: os.kill(os.getpid(), number)
        )
    finally:
        signal.signal(number, previous)
    assert result.status == "rounds"


def test_a_program_can_keep_its_signals():
    problem, options = g.generate("qubo", 9), {"rounds": 1, "handle_signals": False}
    with mock.patch("signal.signal") as changed:
        g.solve(problem, **options)
        g.solve_many([problem], **options)
        list(g.solve_each([problem], **options))
    assert not changed.called
