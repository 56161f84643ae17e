"""Whether more assemblies would help: the share of a sample's SVs that so many others have."""

from collections.abc import Iterable, Sequence
from math import comb


def held_shares(carriers: Iterable[set[str]], samples: Sequence[str]) -> dict[str, list[float]]:
    """By sample, for 1, 2, ... others: the mean over every choice of those. A sample without SVs is left out.

    `carriers` are each SV's.
    """
    others, counts = len(samples) - 1, {sample: [0] * len(samples) for sample in samples}
    for own in carriers:
        for sample in own:
            counts[sample][len(own) - 1] += 1
    missed = [
        [comb(others - sharing, chosen) / comb(others, chosen) for sharing in range(others + 1)]
        for chosen in range(1, others + 1)
    ]
    return {
        sample: [1 - sum(count * chance for count, chance in zip(own, row, strict=True)) / sum(own) for row in missed]
        for sample, own in counts.items()
        if sum(own)
    }
