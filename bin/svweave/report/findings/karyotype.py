"""How many copies of each chromosome a sample's depth shows, against how many it was taken to have."""

import re
from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from svweave.formats.ploidy_file import PloidyRule
from svweave.genotype.ploidy import bare_name, known_sexes, with_sex
from svweave.genotype.settings import Settings

# In copies. It lets a diploid chromosome be read 30% too deep or too shallow, and still catches a whole copy.
TOLERANCE = 0.6
# Among many copies, one more or less is lost in the depth's own drift.
DEPTH_TOLERANCE = 0.15
# Of the longest contig. Anything shorter is more often a scaffold, whose depth follows its repeats.
_MIN_LENGTH_SHARE = 0.05
_NO_CHROMOSOME = re.compile(r"MT|MITO\w*|PT|PLTD|PLASTID|CHLOROPLAST|HS37D5|UN(_.*)?|.*_(ALT|RANDOM|FIX|DECOY)")


class Chromosome(NamedTuple):
    name: str
    depth: float
    copies: float
    assumed: int  # in genotyping
    expected: int  # for the sex that the reads show, or else the stated one

    @property
    def is_aneuploid(self) -> bool:
        return abs(self.copies - self.expected) > max(TOLERANCE, DEPTH_TOLERANCE * self.expected)


class Karyotype(NamedTuple):
    chromosomes: list[Chromosome]
    sex: str  # as the reads show it; empty where they fit none, or several


def _depth_of_a_copy(depths: Mapping[str, float], lengths: Mapping[str, int]) -> float:
    """The median over bases. Of two halves it takes the lower, since gains are commoner than losses."""
    names = sorted(depths, key=depths.__getitem__)
    totals = list(accumulate(lengths[name] for name in names))
    return next((depths[name] for name, total in zip(names, totals, strict=True) if 2 * total >= totals[-1]), 0.0)


def karyotype(
    depths: Mapping[str, float], lengths: Mapping[str, int], ploidy: int, sex: str, rules: Sequence[PloidyRule]
) -> Karyotype:
    by_sex = {each: with_sex(Settings(ploidy), each, rules, lengths).ploidy_of for each in known_sexes(rules)}
    assumed = with_sex(Settings(ploidy), sex, rules, lengths).ploidy_of
    linked = [name for name in depths if len({ploidy_of(name) for ploidy_of in by_sex.values()}) > 1]
    shortest = _MIN_LENGTH_SHARE * max(lengths.values(), default=0)
    names = [
        name
        for name in depths
        if (name in linked or lengths[name] >= shortest) and not _NO_CHROMOSOME.fullmatch(bare_name(name))
    ]
    linked = [name for name in names if name in linked]
    autosomes = [name for name in names if name not in linked] or names
    per_copy = {name: depths[name] / assumed(name) for name in autosomes if assumed(name)}
    if not (unit := _depth_of_a_copy(per_copy, lengths)):
        return Karyotype([], "")

    def misfit(candidate: str) -> float:
        return max((abs(depths[name] / unit - by_sex[candidate](name)) for name in linked), default=0.0)

    # A ploidy file with sexes of its own leaves male and female with no rule, and so fitting by accident.
    candidates = [each for each in by_sex if any(rule.sex == each for rule in rules)]
    candidates = candidates if len(candidates) > 1 else list(by_sex)
    fitting = [each for each in candidates if misfit(each) <= TOLERANCE]
    shown = fitting[0] if linked and len(fitting) == 1 else ""
    expected = by_sex[shown or sex or min(candidates, key=misfit)]
    return Karyotype(
        [Chromosome(name, depths[name], depths[name] / unit, assumed(name), expected(name)) for name in names], shown
    )
