"""A script: Prefect's command line, which stops when its standard input closes.

The process that starts it holds the other end, and the system closes that however the process dies.
"""

import os
import runpy
import signal
import sys
import threading
import time

# Time to stop in good order.
_STOP_SECONDS = 20


def _stop_at_end_of_input() -> None:
    os.read(sys.stdin.fileno(), 1)
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_STOP_SECONDS)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_at_end_of_input, daemon=True).start()
    runpy.run_module("prefect", run_name="__main__", alter_sys=True)
