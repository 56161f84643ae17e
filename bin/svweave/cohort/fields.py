"""The samples' own FORMAT and INFO fields, brought into one record."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from svweave.formats.vcf.info import parse_info
from svweave.formats.vcf.joining import Joined
from svweave.formats.vcf.sample_facts import has_no_copy
from svweave.formats.vcf.writer import declare

# Flags that a sample's reads set, and the fields that count them.
_COUNTED = {"BP_DISAGREE": "N_BP_DISAGREE", "UNLISTED": "N_UNLISTED"}
SAMPLES_OWN = (*_COUNTED, "OBSERVED", "LOCUS_DEPTH")
HEADER = [
    declare("INFO", "N_BP_DISAGREE", "1", "Integer", "Samples whose reads at the two ends favour different genotypes"),
    declare("INFO", "N_UNLISTED", "1", "Integer", "Samples whose own VCF flags this record as UNLISTED"),
    declare("INFO", "OBSERVED", "2", "Integer", "The commonest of the samples' own OBSERVED: POS and END by the reads"),
    declare("FORMAT", "FT", "1", "String", "The filters of the sample's own call"),
]


class Piece(NamedTuple):
    samples: slice
    calls: Sequence[str]  # each with a value for every key
    filters: Sequence[str]


def _counted(texts: Sequence[str]) -> dict[str, int]:
    """Most often they are all the same, which is much quicker to see than to count."""
    return {texts[0]: len(texts)} if texts.count(texts[0]) == len(texts) else Counter(texts)


class AlignedCalls:
    """With every FORMAT field that any sample has, and the `required` ones first."""

    def __init__(self, joined: Joined, required: Sequence[str]) -> None:
        self._joined, self._formats = joined, {text: text.split(":") for text in _counted(joined.formats)}
        keys = dict.fromkeys([*required, *(key for own in self._formats.values() for key in own)])
        self.keys, self.have_filters = [key for key in keys if key != "FT"], "FT" in keys

    def __iter__(self) -> Iterator[Piece]:
        keys, first = self.keys, 0
        for calls in self._joined.calls():
            own = slice(first, first + len(calls))
            filters, first = self._joined.filters[own], own.stop
            if list(self._formats.values()) != [keys] or "".join(calls).count(":") != len(calls) * (len(keys) - 1):
                values = [
                    dict(zip(self._formats[text], call.split(":"), strict=False))
                    for text, call in zip(self._joined.formats[own], calls, strict=True)
                ]
                calls = [":".join([each.get(key, ".") for key in keys]) for each in values]
                filters = [each.get("FT", usual) for each, usual in zip(values, filters, strict=True)]
            yield Piece(own, calls, filters)


def shared_info(joined: Joined) -> tuple[dict[str, str], set[str]]:
    """The record's INFO for the cohort; and those of the samples' INFO columns that say they have no copy of it."""
    info = {key: value for key, value in joined.record.info_fields().items() if key not in SAMPLES_OWN}
    samples = [(text, parse_info(text), count) for text, count in _counted(joined.infos).items()]
    absent = {text for text, own, _ in samples if has_no_copy(own)}
    reasons = {own.get("REASON") for text, own, _ in samples if text not in absent or len(absent) == len(samples)}
    if len(reasons) == 1 and (reason := reasons.pop()):
        info["REASON"] = reason
    else:
        info.pop("REASON", None)
    observed = Counter[str]()
    for _, own, count in samples:
        observed.update({own["OBSERVED"]: count} if "OBSERVED" in own else {})
    if observed:
        info["OBSERVED"] = min(observed, key=lambda ends: (-observed[ends], ends))
    # A sample without a call there does not say that the site is a repeat.
    if repeat := next((own["TANDEM_REPEAT"] for _, own, _ in samples if "TANDEM_REPEAT" in own), None):
        info["TANDEM_REPEAT"] = repeat
    for flag, name in _COUNTED.items():
        info.pop(name, None)
        if flagged := sum(count for _, own, count in samples if flag in own):
            info[name] = str(flagged)
    return info, absent
