"""The command line. This package only parses arguments; the work is imported when a command runs."""

import atexit
import ctypes
import gc
import logging
import os
import re
import signal
import sys
import threading
from collections.abc import Sequence
from itertools import pairwise
from typing import NoReturn

from svweave import __version__
from svweave.commands import building, cohort, genotyping, joint, leaving_out, mapping, measuring, running, simulating
from svweave.commands.options import Parser
from svweave.errors import SvweaveError
from svweave.formats.vcf.provenance import recording

_INTERRUPTED = 130
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"svweave: {'warning: ' * (record.levelno == logging.WARNING)}{record.getMessage()}"


def build_parser() -> Parser:
    parser = Parser(prog="svweave", description="Genotype structural variants from short reads on pangenome graphs.")
    parser.add_argument("--version", action="version", version=f"svweave {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for group in (running, building, mapping, genotyping, cohort, joint, measuring, leaving_out, simulating):
        group.register(commands)
    return parser


def _terminate(number: int, _: object) -> NoReturn:
    """Unwind, so that unfinished outputs are removed."""
    raise SystemExit(128 + number)


def _tune_process() -> None:
    # numpy's BLAS would start a thread for each core of a cluster node, for matrices that are tiny.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Importing numba makes half a million objects, which the collector would otherwise walk again and again.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # glibc would hand each batch's buffers back to the kernel, and fault them in again for the next.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, 16 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)


def _without_threads(words: Sequence[str]) -> list[str]:
    """No result depends on them, and so no byte of one does."""
    return [
        word
        for before, word in pairwise(["", *words])
        if before not in ("-t", "--threads") and not re.fullmatch(r"-t\d*|--threads(=\d+)?", word)
    ]


def main(argv: Sequence[str] | None = None) -> int:
    _tune_process()
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    log, handler = logging.getLogger("svweave"), logging.StreamHandler()
    handler.setFormatter(_Formatter())
    log.handlers, log.propagate = [handler], False
    try:
        arguments = build_parser().parse_args(argv)
        log.setLevel(logging.WARNING if arguments.quiet else logging.INFO)
        with recording(["svweave", *_without_threads(sys.argv[1:] if argv is None else argv)]):
            arguments.action(arguments)
    except SvweaveError as error:
        print(f"svweave: error: {error}", file=sys.stderr)
        return error.exit_code
    except MemoryError:
        print("svweave: error: out of memory", file=sys.stderr)
        return 128 + signal.SIGKILL  # as a scheduler's kill, so that the pipeline retries with more
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0
