"""Alignment costs.

The scores are those of bwa mem and vg: match 1, mismatch −4, gap −6 − length, and 5 for reaching a read's end.
The kernels count *penalties*: what an alignment loses against a perfect one. Penalties only grow along
an alignment, so one finished alignment bounds the search for all others.
"""

MISMATCH = 5
GAP_OPEN = 6
DELETED_BASE = 1
INSERTED_BASE = 2  # the gap, and the match that the base forgoes
CLIP = 5  # and 1 for each clipped base
CHEAPEST_GAP = GAP_OPEN + DELETED_BASE

# The band: an alignment is given up once its score is this far below its best. A gap of 49 bases costs 55.
MAX_DROP = 60
# Chance matches around a seed stay below this score.
MIN_SCORE = 25
# What a pair pays for mates that are not where a fragment would put them.
UNPAIRED = 17
