"""Do the types, the systems and their tests belong together?"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping

from relcore.errors import InputError
from relcore.fitting.fitted import Fitted, FittedSystem
from relcore.names import MISSPELT, fold, listed, lookalikes, nearest, suggest
from relcore.notices import Kind, warn
from relcore.structures.structure import Structure


def check_systems(fitted: Fitted, structures: Mapping[str, Structure]) -> None:
    """Refuse systems that cannot be evaluated with these types, and warn of system tests that go no further."""
    users = defaultdict(list)
    for system, structure in structures.items():
        for name in structure.types:
            if name in structure.events:
                continue
            if fold(name) not in fitted.names:
                raise InputError(
                    f"system {system!r}: the type {name!r} has neither records nor a model."
                    f"{suggest(name, fitted.names.values())} Correct the name, or add [types.{name}]."
                )
            if whole := fitted.wholes.get(fold(name)):
                raise InputError(f"system {system!r}: {name!r} is a mode. Use its type, {fitted.names[whole]!r}.")
            users[fold(name)].append(system)
    for system in dict.fromkeys(system for group in fitted.groups for system in group.tests):
        _check_tested(fitted.groups[0].system(system, structures[system]), users)


def _check_tested(system: FittedSystem, users: Mapping[str, list[str]]) -> None:
    """`users` lists the systems that have each type."""
    subject = f"system {system.name!r}"
    if system.ageing_types:
        raise InputError(
            f"{subject} has pass/fail tests of the whole system, but {listed(system.ageing_types)} has a lifetime "
            "model, and a test says nothing of the age at which it was made. Make every type `pass_fail` or "
            "a constant `known`, or take the system's rows out of `tests`."
        )
    uncertain = [name for name, posterior in system.posteriors.items() if not posterior.certain]
    others = {other for name in uncertain for other in users[fold(name)]} - {system.name}
    if others:
        text = (
            f"The tests of {subject} inform it alone. They do not update {listed(sorted(others))}, with the same types."
        )
        warn(Kind.MODEL, subject, text, prefixed=False)


def warn_of_misspelt_types(fitted: Fitted, modelled: Collection[str]) -> None:
    """A type with records and no model may be a slip for another type, which then lacks those records."""
    declared = {fold(name): _numbers_in(fold(name)) for name in modelled}
    alike = {name: group for group in lookalikes(fitted.names) for name in group}
    for name in sorted(fitted.names.keys() - declared.keys()):
        # "pump 1" and "pump 2" are no slips for each other.
        numbers = _numbers_in(name)
        same_numbers = [other for other in declared if declared[other] == numbers]
        suspects = alike.get(name) or nearest(name, same_numbers, cutoff=MISSPELT)
        if others := [fitted.names[other] for other in suspects if other != name]:
            warn(
                Kind.NAME,
                fitted.groups[0].subject("type", fitted.names[name]),
                f"it has no model and looks like {listed(others)}. If it is misspelt, its records are missing there.",
            )


def _numbers_in(name: str) -> list[str]:
    return re.findall(r"\d+", name)
