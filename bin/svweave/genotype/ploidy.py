"""How many copies a sample has of each part of the reference, by its sex and the rules of a ploidy file."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from svweave.formats.ploidy_file import ANY, FEMALE, MALE, PloidyRule
from svweave.genotype.settings import PloidyRegion, Settings

_SEX_CHROMOSOMES = {MALE: {"X": 1, "Y": 1}, FEMALE: {"Y": 0}}


def bare_name(contig: str) -> str:
    """The same for chrX and X, and for chrM and MT."""
    name = contig.upper().removeprefix("CHR")
    return "MT" if name == "M" else name


def known_sexes(rules: Sequence[PloidyRule]) -> list[str]:
    return list(dict.fromkeys([MALE, FEMALE, *(rule.sex for rule in rules if rule.sex != ANY)]))


def _own_rules(rules: Sequence[PloidyRule], sex: str) -> list[PloidyRule]:
    """A sample of unknown sex follows the rules that all of the file's sexes share, such as an organelle's."""
    if sex:
        return [rule for rule in rules if rule.sex in (sex, ANY)]
    sexes, listed = {rule.sex for rule in rules} - {ANY}, set(rules)
    return [
        rule
        for rule in rules
        if rule.sex == ANY or (len(sexes) > 1 and all(rule._replace(sex=other) in listed for other in sexes))
    ]


def _sex_chromosomes(sex: str, rules: Sequence[PloidyRule], contigs: Collection[str]) -> dict[str, int]:
    """Those that the file leaves to us. Where it names X, what it leaves out of X is pseudoautosomal."""
    taken = {bare_name(rule.contig) for rule in rules}
    if "IX" in map(bare_name, contigs):
        taken.add("X")  # the Roman ten, as in yeast
    return {name: ploidy for name, ploidy in _SEX_CHROMOSOMES.get(sex, {}).items() if name not in taken}


def _stretches(contig: str, length: int, rules: Sequence[PloidyRule], elsewhere: int) -> Iterator[PloidyRegion]:
    """Of two rules that overlap, the later counts."""
    edges = sorted({0, length, *(min(edge, length) for rule in rules for edge in (rule.start, rule.end))})
    for start, end in pairwise(edges):
        ploidy = next((rule.ploidy for rule in reversed(rules) if rule.start <= start < rule.end), elsewhere)
        yield PloidyRegion(contig, start, end, ploidy)


def with_sex(settings: Settings, sex: str, rules: Sequence[PloidyRule], lengths: Mapping[str, int]) -> Settings:
    """`sex` is one of `known_sexes`, or empty. A contig that `settings` already names keeps its ploidy."""
    own = _own_rules(rules, sex)
    defaults = [rule.ploidy for rule in sorted(own, key=lambda rule: rule.sex != ANY) if rule.contig == ANY]
    # The usual `* * * F 2` is not meant for a sample that is said to be haploid or polyploid.
    elsewhere = defaults[-1] if defaults and (settings.ploidy == 2 or not defaults[-1]) else settings.ploidy
    ploidy, sex_chromosomes = elsewhere or settings.ploidy, _sex_chromosomes(sex, rules, lengths)
    sex_chromosomes = {name: copies * max(ploidy // 2, 1) for name, copies in sex_chromosomes.items()}
    by_name: dict[str, list[PloidyRule]] = {}
    for rule in own:
        by_name.setdefault(bare_name(rule.contig), []).append(rule)

    contigs, regions = dict(settings.contig_ploidy), list(settings.regional_ploidy)
    for contig, length in lengths.items():
        if contig in contigs or not length:
            continue
        name, bases = bare_name(contig), Counter[int]()
        alike = by_name.get(name, [])
        fitting = [rule for rule in alike if rule.contig == contig] or alike
        stretches = list(_stretches(contig, length, fitting, sex_chromosomes.get(name, elsewhere)))
        for stretch in stretches:
            bases[stretch.ploidy] += stretch.end - stretch.start
        usual = bases.most_common(1)[0][0]
        if usual != ploidy:
            contigs[contig] = usual
        regions += [stretch for stretch in stretches if stretch.ploidy != usual]
    return replace(settings, ploidy=ploidy, contig_ploidy=contigs, regional_ploidy=tuple(regions))
