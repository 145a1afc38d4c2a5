import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import relcore as rc
from relcore.cuts import Imprecise, omega_average

corners = st.lists(st.floats(0, 1e6), min_size=4, max_size=4).map(sorted)


@given(corners, st.floats(0, 1), st.floats(0, 1))
def test_cuts_nest(trapezoid, one, other):
    (low, high), (inner_low, inner_high) = (rc.cut(*trapezoid, alpha=alpha) for alpha in sorted([one, other]))
    assert low <= inner_low + 1e-9 <= inner_high + 2e-9 <= high + 3e-9


@given(corners, st.floats(0, 1))
def test_expressions_agree_with_numbers(trapezoid, alpha):
    low, high = rc.cut(*map(pl.col, "abcd"), alpha=alpha)
    frame = pl.DataFrame([trapezoid], schema=list("abcd"), orient="row")
    assert frame.select(low=low, high=high).row(0) == pytest.approx(rc.cut(*trapezoid, alpha=alpha))


def test_omega_average_of_a_reciprocal():
    def ends(alpha):
        return 1 / (3 - alpha), 1 / (1 + alpha)

    assert omega_average(ends, pessimism=0.8) == pytest.approx(0.8 * np.log(2) + 0.2 * np.log(1.5), abs=1e-12)


@pytest.mark.parametrize("value", [[2, 1], [1, 3, 2], [], [1] * 5, "3", True, [1, np.nan], np.inf, [[1, 2]]])
def test_malformed_numbers_are_refused(value):
    with pytest.raises(rc.InputError):
        Imprecise.of(value)
