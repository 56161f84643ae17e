"""What the commands' parsers share."""

import argparse
import difflib
import json
import math
import os
import sys
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any, NoReturn

from svweave.errors import UsageError
from svweave.limits import available_threads

Commands = Any
Arguments = argparse.Namespace
LANE: dict[str, Any] = {"type": Path, "nargs": "+", "action": "append", "default": [], "metavar": "FILE"}


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._is_intermixing = False

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._is_intermixing or not self.get_default("action"):
            return super().parse_known_args(args, namespace)
        known = list(self._option_string_actions)
        for word in args or []:
            if word == "--":
                break
            if word.startswith("--") and (name := word.partition("=")[0]) not in known:
                nearest = difflib.get_close_matches(name, known, 1)
                self.error(f"unknown option {name}" + (f"; did you mean {nearest[0]}?" if nearest else ""))
        parsed, left_over = super().parse_known_args(args, copy(namespace))
        if not left_over:
            return parsed, left_over
        # An option among the files ends their list. argparse's remedy for that calls this method again.
        self._is_intermixing = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._is_intermixing = False

    def option(self, name: str, help: str, **settings: Any) -> None:
        """Accepts both --two-words and the pipeline's spelling, --two_words."""
        if settings.get("default") not in (None, False, []):
            help += " (default: %(default)s)"
        self.add_argument(*dict.fromkeys([f"--{name}", f"--{name.replace('-', '_')}"]), help=help, **settings)

    def flag(self, name: str, help: str) -> None:
        self.option(name, help, action="store_true")

    def output(self, metavar: str, help: str, required: bool = True) -> None:
        self.add_argument("-o", "--output", type=Path, required=required, metavar=metavar, help=help)

    def reference(self) -> None:
        self.option("reference", "the reference genome", type=Path, required=True, metavar="FASTA")

    def surject(self) -> None:
        help = "also write the alignments to the graph's reference, unsorted; ends in .sam, .bam or .cram"
        self.option("surject", help, type=Path, metavar="FILE")

    def alternates(self) -> None:
        help = (
            "the reference's ALT contigs, which get no reads, separated by commas; or none. By default they are guessed"
        )
        self.option("alternates", help, metavar="CONTIGS")


def add_command(commands: Commands, name: str, summary: str, action: Callable[[Arguments], object]) -> Parser:
    parser: Parser = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    parser.set_defaults(action=action)
    parser.add_argument(
        "-t", "--threads", type=count, default=available_threads(), metavar="N", help="default: the job's cores"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="log only warnings and errors")
    return parser


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def seed(text: str) -> int:
    return 0 if text == "0" else count(text)


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def mean_and_deviation(text: str) -> tuple[float, float]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not MEAN,SD")
    mean, deviation = map(positive, text.split(","))
    return mean, deviation


def assignment(text: str) -> tuple[str, str]:
    key, mark, value = text.partition("=")
    if not (key and mark):
        raise argparse.ArgumentTypeError(f"{text!r} has no '='")
    return key, value


def checked_lanes(lanes: list[list[Path]]) -> list[list[Path]]:
    if any(len(lane) > 2 for lane in lanes):
        raise UsageError("a lane is one file or two; give each further lane with its own --reads")
    return lanes


def emit(summary: object, output: Path | None) -> None:
    from svweave.formats.tables import write_json

    if output:
        write_json(output, summary)
        return
    try:
        print(json.dumps(summary, indent=1), flush=True)
    except BrokenPipeError:
        # The reader, such as head, has had enough. Python would flush again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
