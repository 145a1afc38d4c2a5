"""What a model's files define, and which definition a name means where it stands.

Fault trees and components are containers, and a definition's path leads through them. A reference is a path from the
container in which it stands, or from one around that, or else a public name. A private name is known nowhere else.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from xml.etree.ElementTree import Element

from relcore.errors import InputError
from relcore.names import listed, suggest

EVENT_KINDS = ("gate", "basic-event", "house-event")
# The tags of references to events. A plain <event> may be of any kind.
REFERENCES = (*EVENT_KINDS, "event")
_CONTAINERS = ("define-fault-tree", "define-component")
# These are no part of a fault tree, but may bear on one.
_OTHER_LAYERS = ("define-substitution", "define-alignment", "define-event-tree")

# The names of some containers, from the outermost in.
Scope = tuple[str, ...]


def body(element: Element) -> list[Element]:
    """The children that carry meaning."""
    return [child for child in element if child.tag not in ("label", "attributes")]


def name_of(element: Element) -> str:
    return element.get("name", "").strip()


@dataclass(frozen=True, eq=False)
class Definition:
    """For a member of a common-cause group, which defines its members, `element` is the group."""

    kind: str
    name: str
    scope: Scope
    is_public: bool
    element: Element

    @property
    def path(self) -> str:
        return ".".join([*self.scope, self.name])

    @property
    def content(self) -> Element | None:
        return next(iter(body(self.element)), None)

    @property
    def is_member(self) -> bool:
        return self.element.tag == "define-CCF-group"


class Names:
    def __init__(self, roots: Sequence[Element]) -> None:
        self.other_layers: list[tuple[Element, Scope]] = []
        self._containers: set[str] = set()
        self._by_path: dict[str, list[Definition]] = defaultdict(list)
        self._by_name: dict[str, list[Definition]] = defaultdict(list)
        every = [definition for root in roots for definition in self._definitions(root)]
        for definition in every:
            self._by_path[definition.path].append(definition)
            self._by_name[definition.name].append(definition)
        self._events_named = Counter(each.name for each in every if each.kind in EVENT_KINDS)
        self.gates = [definition for definition in every if definition.kind == "gate"]

    def _definitions(self, root: Element) -> Iterator[Definition]:
        """In the order of the file. A role is handed down to all that is inside."""
        stack: list[tuple[Element, Scope, bool]] = [(root, (), True)]
        while stack:
            element, scope, is_public = stack.pop()
            is_public = _role(element, is_public) or (not scope and element.tag not in _CONTAINERS)
            kind = element.tag.removeprefix("define-")
            if element.tag == "include":
                raise InputError("<include> is not followed. Take it out, and list every file in `fault_tree`")
            if element.tag in _OTHER_LAYERS:
                self.other_layers.append((element, scope))
            elif element.tag == "define-CCF-group":
                for member in element.findall("members/*"):
                    yield Definition("basic-event", name_of(member), scope, is_public, element)
            elif element.tag.startswith("define-") and kind in (*EVENT_KINDS, "parameter"):
                yield Definition(kind, name_of(element), scope, is_public, element)
            else:
                if element.tag in _CONTAINERS:
                    scope = (*scope, name_of(element))
                    self._containers.add(name_of(element))
                stack += [(child, scope, is_public) for child in reversed(body(element))]

    def label(self, definition: Definition) -> str:
        """What results call it: its name, or its path if it is private and another event has that name."""
        return definition.name if definition.is_public or self._events_named[definition.name] == 1 else definition.path

    def find(self, name: str, scope: Scope, kinds: Collection[str]) -> Definition | None:
        for depth in range(len(scope), -1, -1):
            path = ".".join([*scope[:depth], name])
            if found := [each for each in self._by_path.get(path, ()) if each.kind in kinds]:
                return self._only(found)
        public = [each for each in self._by_name.get(name, ()) if each.is_public and each.kind in kinds]
        return self._only(public) if public else None

    def _only(self, found: list[Definition]) -> Definition:
        """A public name must be unique in the whole model. A group's member may also be declared, with no value."""
        first = found[0]
        if first.is_public:
            namesakes = [each for each in self._by_name[first.name] if each.is_public and each.kind == first.kind]
            found = list(dict.fromkeys([*found, *namesakes]))
        if len(found) > 1 and any(each.is_member for each in found):
            found = [each for each in found if each.kind != "basic-event" or each.content is not None]
        if len(found) > 1:
            places = listed(each.path for each in found)
            raise InputError(
                f"the {first.kind} {first.name!r} is defined twice, as {places}. Take one out, rename it, or if they "
                'are in two containers, give each role="private"'
            )
        return found[0]

    def event(self, reference: Element, scope: Scope) -> Definition | None:
        """None for a basic event that is not defined, since `components` can give it a type."""
        name, kind = name_of(reference), reference.get("type", reference.tag)
        kinds = EVENT_KINDS if kind == "event" else (kind,)
        if found := self.find(name, scope, kinds):
            return found
        is_path = "." in name and name.partition(".")[0] in self._containers
        if kind in ("gate", "house-event") or is_path or name in self._events_named:
            raise self.missing(kind, name)
        return None

    def missing(self, kind: str, name: str) -> InputError:
        namesakes = self._by_name.get(name.rpartition(".")[2], [])
        if hidden := [each.path for each in namesakes if each.name == name and not each.is_public]:
            return InputError(f"the {kind} {name!r} is private to another container. Write its path: {listed(hidden)}")
        others = listed(f"{each.kind} {each.path}" for each in namesakes)
        known = [each.name for found in self._by_name.values() for each in found if kind in (each.kind, "event")]
        hint = f" There is {others}." if others else suggest(name, known)
        return InputError(f"the {kind} {name!r} is used but not defined.{hint}")

    def from_outside(self, name: str, kind: str) -> Definition | None:
        """What a project means by a name. It may give any end of a path, if only one definition has it."""
        if found := self.find(name, (), [kind]):
            return found
        namesakes = self._by_name.get(name) or self._by_name.get(name.rpartition(".")[2], [])
        fitting = [each for each in namesakes if each.kind == kind and f".{each.path}".endswith(f".{name}")]
        if len(fitting) > 1:
            raise InputError(
                f"several are named {name!r}. Give the path of one: {listed(each.path for each in fitting)}"
            )
        return fitting[0] if fitting else None


def _role(element: Element, inherited: bool) -> bool:
    role = element.get("role", "public" if inherited else "private").strip()
    if role not in ("public", "private"):
        raise InputError(f"the role of {name_of(element)!r} must be public or private, not {role!r}")
    return role == "public"
