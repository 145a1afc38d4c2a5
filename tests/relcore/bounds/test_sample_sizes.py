"""The samplers go on for as long as their aims call for, and no longer."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

import relcore as rc
from relcore.bounds.bands import ONE_UNIT
from relcore.bounds.credible import simulation
from relcore.bounds.tested import choices, exact_draws
from relcore.bounds.tested.clouds import Cloud
from relcore.bounds.tested.mission import MissionSystem
from relcore.models.base import Case, Observations
from relcore.records.side_tables import Score


@pytest.mark.parametrize(("types", "a", "tail"), [(5, 3, 0.05), (3, 1, 0.01)])
def test_a_limit_takes_the_fewest_draws_that_bring_its_standard_error_to_a_thousandth(types, a, tail):
    """Each type's −log p is exponential, so a series has a gamma, whose density gives the slope of each quantile."""
    models = {f"type{index}": rc.PassFail(beta_prior={"a": a, "b": 1}) for index in range(types)}
    layout = rc.series(*models, components={name: [name] for name in models})
    with patch.object(simulation, "uniforms", wraps=simulation.uniforms) as uniforms:
        rc.bands(models=models, systems={"s": layout}, credible=1 - 2 * tail)
    draws = max(call.args[1] for call in uniforms.call_args_list)

    law = stats.gamma(types, scale=1 / a)
    hazards = law.ppf([tail, 1 - tail])
    slope = (np.exp(-hazards) / law.pdf(hazards)).max()
    error, with_half = slope * np.sqrt(tail) * np.array([draws, draws / 2]) ** -(0.5 + 0.5 / types)
    assert error <= 1e-3 < with_half


def clouds_after_a_surprise():
    """Beta(200, 1) meets 4 successes in 40 tests."""
    posteriors = {"unit": rc.PassFail()._fit(Observations("unit"))}
    system = MissionSystem(ONE_UNIT, posteriors, Case(0, upper=False), Score(40, 4))
    return choices.ChoiceSampler(system, 0.05).clouds((choices.Option(200, 1),))


def test_runs_of_particles_stop_at_three_if_those_agree():
    clouds = clouds_after_a_surprise()
    assert len(clouds) == 3
    assert Cloud.pooled(clouds).mean() == pytest.approx(stats.beta(204, 37).mean(), abs=0.002)


def test_runs_of_particles_that_disagree_go_on_to_twelve(monkeypatch):
    monkeypatch.setattr(choices, "_PARTICLES", 16)
    assert len(clouds_after_a_surprise()) == 12


def test_exact_draws_give_up_only_once_enough_tries_show_that_they_would_stall():
    exact_draws._refuse_to_stall(tried=2**16, found=0, size=10_000)
    exact_draws._refuse_to_stall(tried=2**21, found=2**19, size=10**8)
    with pytest.raises(rc.InputError, match="only 0 of 2,097,152 draws"):
        exact_draws._refuse_to_stall(tried=2**21, found=0, size=10_000)
