"""When to replace each type that has costs, in each group."""

from collections.abc import Mapping
from typing import NamedTuple

from relcore.bounds.lives.replacement import Policy, best_policies
from relcore.errors import InputError, located
from relcore.fitting.fitted import Fitted, FittedType
from relcore.models import Model
from relcore.names import fold


class TypePolicies(NamedTuple):
    """The best policy in each cut, by α."""

    kind: FittedType
    by_cut: Mapping[float, Policy]


def replacement_policies(fitted: Fitted, models: Mapping[str, Model]) -> list[TypePolicies]:
    costs = {fold(name): model.costs for name, model in models.items() if model.costs}
    if not costs:
        raise InputError('`replacement` needs a model with costs, such as costs={"planned": 1, "failure": 5}')
    found = []
    for kind in fitted.types():
        if own := costs.get(fold(kind.name)):
            with located(kind.group.subject("type", kind.name)):
                found.append(TypePolicies(kind, best_policies(kind.posterior, own, fitted.settings.alphas)))
    return found
