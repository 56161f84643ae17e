"""A row's figures, how they are kept, and what counts as worse."""

import csv
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from verdicts import Verdict

from gate.rows import Judged

TABLE = Path(__file__).with_name("table.tsv")
CONFIDENT = 20
# Another processor may round a GQ the other way.
LOSS_TOLERANCE = 0.01
# No call is taken to claim that it is more likely wrong than this.
MOST_DOUBT = 0.8
# A call's mark is a letter for the tens of its GQ, as a capital if it is wrong; n stands for no GQ.
_BANDS = "abcdefghij"
# A row with more calls keeps no marks.
MAX_MARKS = 1000


class Figures(NamedTuple):
    right: int
    wrong: int
    confident_errors: int
    log_loss: float
    marks: str

    def losses(self, before: "Figures") -> list[str]:
        worse = {
            "right": self.right < before.right,
            "wrong": self.wrong > before.wrong,
            "confident_errors": self.confident_errors > before.confident_errors,
            "log_loss": self.log_loss > before.log_loss * (1 + LOSS_TOLERANCE) + 1e-4,
        }
        return [name for name, is_worse in worse.items() if is_worse]


def _loss(verdict: Verdict) -> float:
    """A call without a GQ claims nothing, which costs as much as even odds."""
    if verdict.quality is None:
        return math.log(2)
    error = min(10 ** (-verdict.quality / 10), MOST_DOUBT)
    return -math.log(1 - error if verdict.is_right else error)


def _mark(verdict: Verdict) -> str:
    letter = "n" if verdict.quality is None else _BANDS[verdict.quality // 10]
    return letter if verdict.is_right else letter.upper()


def figures_of(judged: Judged) -> Figures:
    verdicts = judged.verdicts
    wrong = [each for each in verdicts if not each.is_right]
    marks = "".join(_mark(each) for each in verdicts if each.is_listed)
    return Figures(
        len(verdicts) - len(wrong) if judged.right is None else judged.right,
        len(wrong),
        sum((each.quality or 0) >= CONFIDENT for each in wrong),
        round(sum(map(_loss, verdicts)) / len(verdicts), 4),
        marks if len(marks) <= MAX_MARKS else "",
    )


def _in_words(mark: str) -> str:
    band = _BANDS.find(mark.lower())
    return ("wrong" if mark.isupper() else "right") + (f" at GQ {10 * band} to {10 * band + 9}" if band >= 0 else "")


def changed_calls(verdicts: list[Verdict], marks: str) -> Iterator[str]:
    """Where the places are no longer those of the marks, or have none, the wrong calls."""
    is_comparable = sum(each.is_listed for each in verdicts) == len(marks)
    before = iter(marks)
    for each in verdicts:
        was = next(before) if is_comparable and each.is_listed else ""
        if was != _mark(each) if was else not each.is_right:
            now = f"{'right' if each.is_right else 'wrong'} at GQ {'.' if each.quality is None else each.quality}"
            yield f"{each.place}: {f'was {_in_words(was)}, is ' if was else ''}{now}: {each.note}"


def read_table() -> dict[str, Figures]:
    with TABLE.open() as lines:
        _, *rows = csv.reader(lines, "excel-tab")
    return {
        name: Figures(int(right), int(wrong), int(errors), float(loss), marks)
        for name, right, wrong, errors, loss, marks in rows
    }


def write_table(table: dict[str, Figures]) -> None:
    with TABLE.open("w") as out:
        writer = csv.writer(out, "excel-tab", lineterminator="\n")
        writer.writerows([["row", *Figures._fields], *([name, *table[name]] for name in sorted(table))])
