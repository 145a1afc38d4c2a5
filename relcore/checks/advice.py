"""What to tell the user of a model that does not fit: how far off it is, and what the records suggest instead."""

import numpy as np

from relcore.checks.judge import Judge, Verdict
from relcore.models.model import Form, WholeLaw
from relcore.numerics.families import FAMILIES
from relcore.numerics.likelihood.best_fit import BestFit

# A family that is behind the best by less than this in AIC is as good, and the more familiar one is named.
_AS_GOOD = 4.0
# Smaller tail probabilities are not worth their digits.
_LEAST_SHOWN = 1e-9
# With a Weibull shape this near 1, the failure rate changes by under 4 % as the age doubles.
_NEARLY_CONSTANT = 0.05
_NO_FORM = 'model = "nonparametric" assumes no form'


def misfit_text(judge: Judge, form: Form | WholeLaw, verdict: Verdict) -> str:
    chance = f"= {verdict.p:.1g}" if verdict.p >= _LEAST_SHOWN else f"< {_LEAST_SHOWN:g}"
    misfit = f"its model does not fit its records (fit_p {chance}), so do not trust its band."
    return " ".join(sentence for sentence in (misfit, _widest_gap(verdict), _suggestion(judge, form)) if sentence)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= value < 1e12 else f"{value:.3g}"


def _widest_gap(verdict: Verdict) -> str:
    """Up to the end of the span where the counts differ by the most standard deviations."""
    seen, expected = np.cumsum(verdict.failures), np.cumsum(verdict.expected)
    span = np.abs(np.sqrt(seen) - np.sqrt(expected)).argmax()
    if _number(seen[span]) == _number(expected[span]):
        return ""
    when = f"Up to age {_number(verdict.edges[span])}" if span < len(verdict.edges) else "In all"
    return f"{when}, {_number(seen[span])} failed where the model expects {_number(expected[span])}."


def _fits_well(judge: Judge, fit: BestFit) -> bool:
    verdict = judge.verdict(Form(fit.family))
    return verdict is None or not verdict.misfit


def _suggestion(judge: Judge, form: Form | WholeLaw) -> str:
    is_known = isinstance(form, WholeLaw) or form.locations is not None
    if not judge.tells_shape:
        return 'Check its numbers and their unit, or let the records count with model = "exponential".'
    own = form.family.name if isinstance(form, Form) else "weibull"
    # The model's own family comes first, and then the most familiar.
    fits = [judge.fitter.free(name) for name in dict.fromkeys([own, "weibull", "lognormal", "gamma"])]
    good = [fit for fit in fits if fit.is_top and _fits_well(judge, fit)]
    if not good:
        return _when_no_family_fits(judge)
    fit = next(fit for fit in good if fit.aic < min(each.aic for each in good) + _AS_GOOD)
    numbers = " and ".join(f"{name} {_number(value)}" for name, value in fit.parameters.items())
    if is_known:
        return f"The records suggest the {fit.family.name} family with {numbers}. Check its numbers and their unit."
    if fit.family.name != "weibull" or own not in ("weibull", "exponential"):
        return f'The records suggest another family: model = "parametric" with family = "{fit.family.name}".'
    shape = fit.parameters["shape"]
    trend = "rises" if shape > 1 else "falls"
    if abs(shape - 1) < _NEARLY_CONSTANT:
        trend = "hardly changes"
    return (
        f"The records suggest a Weibull shape of {shape:.3g}, a failure rate that {trend} with age. "
        'Use model = "weibull" with that `shape`, or with none.'
    )


def _when_no_family_fits(judge: Judge) -> str:
    """Against the best Weibull law, two modes give too many failures both early and late, and too few between."""
    verdict = judge.verdict(Form(FAMILIES["weibull"]))
    if verdict is not None:
        excess = np.cumsum(verdict.failures - verdict.expected)
        if excess[:-1].max() > 0 > excess.min() and excess[:-1].argmax() < excess.argmin():
            return f"The records suggest random or early failures beside wear-out, which no one family has; {_NO_FORM}."
    return f"No family fits, as when good and bad batches are mixed. Tell them apart with `by`; {_NO_FORM}."
