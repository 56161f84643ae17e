"""Compare accuracy with benchmarks/gate/table.tsv, and fail if any row has got worse."""

import os
import re
import subprocess
import sys
import tempfile
import time
from fnmatch import fnmatch
from functools import partial
from itertools import islice
from pathlib import Path

from cases import ROOT, YARDSTICK, parser_for

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.append(str(YARDSTICK))

from gate.inputs import Inputs
from gate.rows import SIMULATED, WITH_DATA, Bench, Judged
from gate.table import changed_calls, figures_of, read_table, write_table

from svweave.limits import available_threads
from svweave.workers import in_workers

ROWS = WITH_DATA | SIMULATED
MAX_PRINTED = 40
# Parts of the model that could go unnoticed, each with the parameter that switches it off
PARTS = (
    "min_strand_share=0",
    "disagreement_nats=inf",
    "max_moved_share=1",
    "min_corroborating_depth=inf",
    "proposed_nats=0",
    "learns_copying=0",
    "usual_share=1",
    "shared_reads_distance=0",
    "doubts_new_alleles=0",
    "shares_group_weights=0",
    "max_unseen_length=0",
)


def judge(inputs: Inputs, graphs: Path, calls: Path, name: str) -> tuple[Judged, float]:
    start = time.monotonic()
    return ROWS[name](Bench(inputs, graphs, calls, name)), time.monotonic() - start


def ablate(words: list[str]) -> int:
    """Fails if any part can be switched off without the gate or a test of the genotyper failing."""
    unnoticed = 0
    for part in PARTS:
        run = partial(subprocess.run, env={**os.environ, "SVWEAVE_PARAMETERS": part}, capture_output=True, text=True)
        found = re.findall(r"(?m)^Worse: (.*)\. ", run([sys.executable, __file__, *words]).stdout)
        if not found:
            tests = run([sys.executable, "-m", "pytest", "-xq", "tests/genotype", "tests/discover"], cwd=ROOT)
            found = re.findall(r"(?m)^FAILED (\S+)", tests.stdout)
        print(f"{part}: {found[0] if found else 'NOTHING FAILS'}", flush=True)
        unnoticed += not found
    return int(unnoticed > 0)


def main() -> int:
    parser = parser_for(__doc__)
    parser.set_defaults(work=ROOT / "work/gate")
    parser.add_argument("--only", nargs="+", default=["*"], metavar="PATTERN", help="the rows to run")
    parser.add_argument("--renew", action="store_true", help="write the table anew; say why in the commit")
    parser.add_argument("--verbose", action="store_true", help="print the changed calls of every row")
    parser.add_argument("--keep-graphs", action="store_true", help="reuse those of the last such run")
    parser.add_argument("--ablate", action="store_true", help="switch off parts of the model, one at a time")
    arguments = parser.parse_args()
    if arguments.ablate:
        return ablate([word for word in sys.argv[1:] if word != "--ablate"])
    names = [name for name in ROWS if any(fnmatch(name, pattern) for pattern in arguments.only)]
    if not arguments.data.is_dir():
        print(f"{arguments.data} is absent, so only the simulated rows are run; benchmarks/README.md lists it")
        names = [name for name in names if name in SIMULATED]
    inputs, calls, table = Inputs(arguments.data.resolve(), arguments.work), arguments.work / "calls", read_table()
    for folder in (calls, arguments.work / "graphs"):
        folder.mkdir(exist_ok=True)
    worse = []
    print(f"{'row':24}{'right':>14}{'wrong':>12}{'confident':>12}{'log-loss':>20}{'seconds':>9}")
    with tempfile.TemporaryDirectory(dir=arguments.work) as fresh:
        graphs = arguments.work / "graphs" if arguments.keep_graphs else Path(fresh)
        rows = in_workers(
            lambda row: judge(inputs, graphs, calls, names[row]), len(names), available_threads(), len(names)
        )
        for name, (judged, seconds) in zip(names, rows, strict=True):
            now = figures_of(judged)
            before, table[name] = table.get(name), now
            losses = now.losses(before) if before else ["not in the table"]
            cells = (f"{old} > {new}" if old != new else new for old, new in zip(before or now, now[:4], strict=False))
            print(
                "{:24}{:>14}{:>12}{:>12}{:>20}{:9.0f}  {}".format(name, *cells, seconds, ", ".join(losses)), flush=True
            )
            if before and (losses or arguments.verbose):
                for line in islice(changed_calls(judged.verdicts, before.marks), MAX_PRINTED):
                    print(f"    {line}")
            worse += [name] * bool(losses)
    if arguments.renew:
        write_table({name: figures for name, figures in table.items() if name in ROWS})
    elif worse:
        print(f"Worse: {', '.join(worse)}. The calls are in {calls}")
    return int(bool(worse) and not arguments.renew)


if __name__ == "__main__":
    sys.exit(main())
