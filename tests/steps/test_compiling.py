import platform
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86's features")


def test_compile_reaches_the_kernels_that_only_some_samples_need():
    script = """
from svweave.genotype.assembly import beam_search, repeat_units
from svweave.genotype.sample import cleaning
from svweave.genotype.search import junctions
from svweave.discover import contigs
from svweave.mapping.evidence import archive
from svweave.mapping.index import alternates, near_seeds, specificity
from svweave.steps.compiling import compile_kernels
compile_kernels()
rare = cleaning.first_copies, junctions.match_prefixes, repeat_units.longest_repeat
rare += beam_search.thread, beam_search.follow
rare += contigs.extend, archive.restore, archive.spelled_fragments, near_seeds._copy_near, specificity.seed_hits
print([each.__name__ for each in (*rare, alternates._drop_entries, specificity.seed_places) if not each.signatures])
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
