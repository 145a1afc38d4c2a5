"""A system as users describe it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import BeforeValidator, model_validator

from relcore.errors import InputError
from relcore.names import listed
from relcore.spec import Options, Probability, Spec

# Each form, and the other keys that go with it.
_FORMS = {
    "structure": {"components"},
    "edges": {"components", "directed"},
    "network": {
        "components",
        "directed",
        "source",
        "target",
        "link_type",
        "node_type",
        "link_type_attribute",
        "node_type_attribute",
    },
    "fault_tree": {"components", "top"},
    "signature": set(),
}


def _as_list(names: object) -> object:
    """A lone name stands for a list of one."""
    return [names] if isinstance(names, str) else names


def shares_by_type(shares: object) -> object:
    if not isinstance(shares, Mapping):
        raise InputError(f"{shares!r} must name each type with its share, as in {{ pump = 0.1 }}")
    return shares


class System(Spec):
    """One of five forms, with `components` mapping each type to its components' names.

    - `structure`: an expression such as `"series(a, parallel(b, c))"`.
    - `edges`: a block diagram, as pairs of component names and the terminals `s` and `t`; it may be `directed`.
    - `network`: a networkx graph, or a frame of `from`, `to` and optionally `type`. It needs `source` and `target`.
    - `fault_tree`: the text of an Open-PSA file, or a list of them, with `top` if it has several top gates.
    - `signature`: a `Signature`, or a frame with a column a type and `probability`.

    With any of them, `common_cause` maps a type to the share of its hazard that strikes all its units here at once.

    Either of two pumps feeds a third:

    >>> import relcore as rc
    >>> edges = [("s", "a"), ("s", "b"), ("a", "c"), ("b", "c"), ("c", "t")]
    >>> station = rc.System(edges=edges, components={"pump": ["a", "b", "c"]})
    >>> band = rc.bands(systems={"station": station}, models={"pump": rc.Known(reliability=0.9)})
    >>> round(band["lower"][0], 3)
    0.891
    """

    structure: str | None = None
    edges: list[tuple[str, str]] | None = None
    network: object = None
    fault_tree: object = None
    signature: object = None
    components: dict[str, Annotated[list[str], BeforeValidator(_as_list)]] = {}
    directed: bool | None = None
    source: str | None = None
    target: str | None = None
    link_type: str | None = None
    node_type: str | None = None
    link_type_attribute: str | None = None
    node_type_attribute: str | None = None
    top: str | None = None
    common_cause: Annotated[dict[str, Probability], BeforeValidator(shares_by_type)] = {}

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            structure: str | None = None,
            edges: Iterable[Sequence[str | int]] | None = None,
            network: object = None,
            fault_tree: str | bytes | Sequence[str | bytes] | None = None,
            signature: object = None,
            components: Mapping[str, Iterable[str | int]] = ...,
            directed: bool | None = None,
            source: str | int | None = None,
            target: str | int | None = None,
            link_type: str | None = None,
            node_type: str | None = None,
            link_type_attribute: str | None = None,
            node_type_attribute: str | None = None,
            top: str | None = None,
            common_cause: Options = ...,
        ) -> None: ...

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {key for key in self.model_fields_set if getattr(self, key) is not None}
        forms = [form for form in _FORMS if form in given]
        if not forms:
            raise InputError(f"give exactly one of {listed(_FORMS)}")
        if len(forms) > 1:
            raise InputError(f"give exactly one of {listed(_FORMS)}, not {listed(forms)}")
        form = forms[0]
        if stray := sorted(given - {form, "common_cause"} - _FORMS[form]):
            raise InputError(f"{listed(stray)} cannot be used with {form!r}")
        if form == "network" and not {"source", "target"} <= given:
            raise InputError("a network needs `source` and `target`")
        return self
