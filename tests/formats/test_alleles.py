from os.path import commonprefix

import pytest
from hypothesis import given
from hypothesis import strategies as st

from svweave.formats.alleles import shared_ends

pytestmark = pytest.mark.kernels


@given(*[st.text("AC\0", max_size=12).map(str.encode)] * 2)
def test_shared_ends_are_the_longest_common_ones(one, other):
    tail = len(commonprefix([one[::-1], other[::-1]]))  # noqa: RUF071
    head = len(commonprefix([one[: len(one) - tail], other[: len(other) - tail]]))  # noqa: RUF071
    assert shared_ends([one, other]) == (head, tail)
