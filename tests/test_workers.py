import os
import signal
import subprocess
import sys

import pytest

from svweave.workers import WorkerError, forked_map, forked_stream

BUSY = """
import signal, sys, time
from svweave.commands import main
from svweave.workers import forked_map

signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
main(["--quiet"])  # sets the handlers of signals
def work(item):
    if item:
        print("working", flush=True)
        time.sleep(600)
forked_map(work, range(50), 2, "")
"""


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGHUP])
def test_workers_end_with_their_command_and_let_go_of_its_output(number):
    command = subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    assert command.stdout.readline().startswith(b"working")
    command.send_signal(number)
    command.communicate(timeout=60)
    assert command.returncode in (-number, 128 + number)


@pytest.mark.parametrize(
    ("number", "message"),
    [
        (signal.SIGSEGV, r"crashed \(Segmentation fault\)"),
        (signal.SIGABRT, r"crashed \(Aborted\)"),
        (signal.SIGILL, "illegal instruction"),
        (signal.SIGKILL, "out of memory"),
    ],
)
def test_a_workers_death_is_named_for_what_it_was(number, message):
    def work(item):
        if item == 30:
            if number != signal.SIGKILL:
                signal.signal(number, signal.SIG_DFL)
            os.kill(os.getpid(), number)

    for run in (lambda: forked_map(work, range(50), 2, ""), lambda: list(forked_stream(work, range(50), 2))):
        with pytest.raises(WorkerError, match=message) as caught:
            run()
        assert caught.value.exit_code == 128 + number
