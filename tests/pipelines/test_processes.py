import multiprocessing
import operator
import os
from contextlib import closing
from functools import partial

import pytest

from pipelines.errors import RunError
from pipelines.scheduling import conductor as conductors
from pipelines.scheduling.conductor import SYSTEMS_FOR_PROCESSES, LocalConductor
from pipelines.scheduling.processes import Workers


def test_results_keep_their_order_whoever_does_the_work():
    with closing(Workers(2)) as workers:
        assert workers.map(abs, range(0, -30, -1)) == list(range(30))


def test_a_worker_that_dies_is_one_message():
    with closing(Workers(1)) as workers:
        with pytest.raises(RunError, match="a worker process died"):
            workers.map(operator.call, [os.getpid, partial(os._exit, 1)])
        with pytest.raises(RunError, match="a worker process died"):
            workers.map(abs, [1, 2])


def test_one_worker_starts_ahead_of_long_work_serves_the_whole_run_and_ends_with_it(monkeypatch):
    monkeypatch.setattr(conductors, "cores", lambda: 2)
    conductor, before = LocalConductor(), set(multiprocessing.active_children())
    with conductor.running():
        conductor.expect(SYSTEMS_FOR_PROCESSES - 1)
        assert set(multiprocessing.active_children()) <= before
        conductor.expect(SYSTEMS_FOR_PROCESSES)
        (worker,) = set(multiprocessing.active_children()) - before
        for _ in range(2):
            places = conductor.each(operator.call, [os.getpid] * 4, cost=SYSTEMS_FOR_PROCESSES / 2)
            assert set(places) == {os.getpid(), worker.pid}
    assert not worker.is_alive()
