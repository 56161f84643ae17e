"""A sample's settings on a stored graph, given its sex and a ploidy file."""

import logging
from collections.abc import Sequence
from pathlib import Path

from svweave.errors import some_of
from svweave.formats.array_folder import ArrayFolder
from svweave.formats.ploidy_file import ANY, MALE, PloidyRule, sex_name
from svweave.genotype.ploidy import bare_name, known_sexes, with_sex
from svweave.genotype.settings import Settings
from svweave.graph.store import GRAPH_FOLDER, load_reference

log = logging.getLogger(__name__)


def settings_on(graph: Path, settings: Settings, sex: str, rules: Sequence[PloidyRule]) -> Settings:
    """`sex` is as the user spelled it, or empty."""
    if sex and sex_name(sex) not in known_sexes(rules):
        log.warning("the sex %r is none of %s, so it changes no ploidy", sex, some_of(known_sexes(rules)))
        sex = ""
    if not (sex or rules):
        return settings
    lengths = load_reference(ArrayFolder(graph, GRAPH_FOLDER)).extents
    named = list(dict.fromkeys(rule.contig for rule in rules if rule.contig != ANY))
    if named and not set(map(bare_name, named)) & set(map(bare_name, lengths)):
        log.warning("the ploidy file names only %s; the reference has %s", some_of(named), some_of(list(lengths)))
    elif not rules and not with_sex(Settings(), MALE, (), lengths).contig_ploidy:
        log.warning("the reference has no sex chromosome X or Y, so the sex changes no ploidy; give a ploidy file")
    return with_sex(settings, sex_name(sex), rules, lengths)
