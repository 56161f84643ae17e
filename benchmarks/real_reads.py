"""Real reads against references that were edited to hold known SVs: with a catalog, and by discovery."""

import sys
from pathlib import Path

from cases import Workspace, print_table, scoring_parser

SETS = ("hg002_chr1", "na12878_chr20", "pao1")
COLUMNS = {
    "records": "Records",
    "right": "Right",
    "confident": "PASS and GQ ≥ 20",
    "found_f1": "Discovery's F1",
    "found_confident": "True SVs found with GQ ≥ 20",
    "confident_wrong": "Confident errors",
}


def main() -> None:
    arguments = scoring_parser(__doc__, [1, 2, 3, 4, 5], SETS).parse_args()
    space, command = Workspace(arguments), Path(sys.executable).with_name("svweave")

    def row(name: str) -> list[object]:
        (score,) = space.yardstick("run_edited.py", command, space.data / "data/real" / name, *arguments.seeds)
        return [name, *(score[key] for key in COLUMNS)]

    print_table(["Reads", *COLUMNS.values()], space.each(row, arguments.only))


if __name__ == "__main__":
    main()
