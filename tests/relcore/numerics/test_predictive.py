import numpy as np
import pytest

from relcore.numerics.unit_counts.predictive import gamma_counts
from tests import oracles


@pytest.mark.parametrize("a", [0.02, 0.5, 1, 2.5, 30, 1e4, 1e8, 1e11])
@pytest.mark.parametrize("m", [1, 2, 4, 8, 9, 40, 300])
def test_against_mpmath_far_into_both_tails(m, a):
    hazards = np.array([1e-9, 1e-4, 0.02, 0.7, 6, 90, 1e7])
    if m > 100:
        # mpmath is slow with so many units.
        hazards = hazards[::2]
    found = gamma_counts(m, np.array(a), np.log(hazards / a))
    for column, hazard in enumerate(hazards):
        expected = oracles.gamma_counts(m, a, hazard / a, digits=130 + m)
        np.testing.assert_allclose(found[:, column], expected, rtol=2e-7, atol=1e-88)


def test_nothing_fails_at_time_zero():
    for m in (1, 3, 20):
        assert gamma_counts(m, np.array([2.0]), np.array([-np.inf]))[:, 0].tolist() == [0] * m + [1]


def test_rows_of_very_different_strength_in_one_call():
    a, log_s = np.geomspace(0.5, 1e7, 60), np.linspace(3, -20, 60)
    expected = np.array([oracles.gamma_counts(6, *row, digits=120) for row in zip(a, np.exp(log_s), strict=True)])
    np.testing.assert_allclose(gamma_counts(6, a, log_s).T, expected, rtol=2e-7, atol=1e-88)
