"""What the models ask to have kept of the records."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from relcore.names import fold
from relcore.records.source import ModesByType


@dataclass(frozen=True)
class Need:
    """What a model needs beyond counts and time on test: Σ (age / scale)^shape, or the records themselves."""

    shape: float = 1.0
    scale: float = 1.0
    constant_hazard: bool = False  # Only then will the totals of a summary do.
    sample: bool = False
    intricate: bool = False  # It reads the summary of ages, so only the records that no marks can stand for are kept.
    ages_above_zero: bool = False  # A failure at age 0 is a bad row.


@dataclass(frozen=True)
class Plan:
    """What to keep of the records. `needs` goes by folded type name; other types are nonparametric."""

    alphas: tuple[float, ...]
    needs: Mapping[str, Need]
    positions: bool = False
    others: Need = Need(sample=True)
    dates: bool = False  # Whether the dated lives are kept whole, to be wound back.
    modes: ModesByType = field(default_factory=dict)

    @property
    def need_ages_above_zero(self) -> list[str]:
        return [name for name, need in self.needs.items() if need.ages_above_zero]

    def need_of(self, component_type: str) -> Need:
        return self.needs.get(fold(component_type), self.others)
