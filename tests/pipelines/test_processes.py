import operator
import os
from functools import partial

import pytest

from pipelines.errors import RunError
from pipelines.scheduling.processes import in_processes


def test_results_keep_their_order_whoever_does_the_work():
    assert in_processes(abs, range(0, -30, -1), workers=2) == list(range(30))


def test_both_this_process_and_a_worker_take_part():
    places = in_processes(operator.call, [os.getpid] * 4, workers=1)
    assert places[0] == os.getpid() != places[-1]


def test_a_worker_that_dies_is_one_message():
    with pytest.raises(RunError, match="a worker process died"):
        in_processes(operator.call, [os.getpid, partial(os._exit, 1)], workers=1)
