"""Warn of nodes that may be one node under two spellings, which cuts every path through it."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from relcore.names import fold, listed, lookalikes
from relcore.notices import Kind, warn
from relcore.structures.diagrams.graph import Graph

# A larger network, or a longer name, was not typed by hand.
_MOST_NODES = 20_000
_MOST_CHARACTERS = 60
# A shorter word may be a code, such as LAX beside LAS. Among other words, one of three letters may yet be a slip.
_FEWEST_LETTERS = 4
_ROMAN_NUMERAL = re.compile(r"[ivx]+")
# What tells twins apart at the end of a word, as in "pumpa" and "pumpb".
_TWIN_LETTERS = "abcd"
# More names than this that differ in one place are a family, such as numbered ones.
_MOST_ALIKE = 5
# Warnings of one kind for one network.
_SHOWN = 5


def warn_of_misspelt_nodes(subject: str, graph: Graph, labels: Mapping[str, str]) -> None:
    """`labels` has what users call each node."""
    for alike in lookalikes(labels)[:_SHOWN]:
        warn(Kind.NAME, subject, f"{listed(alike)} are different nodes. If they are one, spell them alike.")
    if len(labels) > _MOST_NODES:
        return
    for dead_end, other in _suspects(graph, labels)[:_SHOWN]:
        text = f"the node {labels[dead_end]!r} is a dead end, and looks like {labels[other]!r}."
        warn(Kind.NAME, subject, f"{text} If they are one, spell them alike.")


def _suspects(graph: Graph, labels: Mapping[str, str]) -> list[tuple[str, str]]:
    """Dead ends, each with the one node that it is a slip away from. Several such nodes would be a family of names."""
    before: dict[str, set[str]] = defaultdict(set)
    after: dict[str, set[str]] = defaultdict(set)
    for start, end, _ in graph.links:
        after[start].add(end)
        before[end].add(start)
    words = {node: _words(label) for node, label in labels.items() if len(label) <= _MOST_CHARACTERS}
    sharing = defaultdict(list)
    for node, own in words.items():
        for key in _keys(own):
            sharing[key].append(node)
    pairs: dict[str, str] = {}
    for node in sorted(words):
        neighbours = before[node] | after[node]
        is_one_way = graph.directed and not (before[node] and after[node])
        if node in graph.terminals or not (len(neighbours) == 1 or (neighbours and is_one_way)):
            continue
        near = _few(sharing[key] for key in _keys(words[node]))
        others = [other for other in near if _is_slip(words[node], words[other])]
        # Nobody links a node to itself, so two that are linked are both meant.
        if len(others) == 1 and others[0] not in neighbours and others[0] not in pairs:
            pairs[node] = others[0]
    return list(pairs.items())


def _words(name: str) -> list[str]:
    """Its runs of letters and of digits. A capital after a small letter begins a new one."""
    return re.findall(r"\d+|[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def _keys(words: list[str]) -> set[str]:
    """The name, and the name less each letter. Names that are a slip apart share one, which spares comparing all."""
    name = " ".join(words)
    return {name} | {name[:place] + name[place + 1 :] for place, letter in enumerate(name) if letter.isalpha()}


def _few(groups: Iterable[Collection[str]]) -> set[str]:
    """The nodes of these groups, or none if a group is so large that its names are alike on purpose."""
    groups = list(groups)
    return set().union(*groups) if max(map(len, groups)) <= _MOST_ALIKE else set()


def _is_slip(words: list[str], other: list[str]) -> bool:
    """Whether one word differs, by a letter left out, added, changed or swapped with the next."""
    differing = [pair for pair in zip(words, other, strict=False) if pair[0] != pair[1]]
    if len(words) != len(other) or len(differing) != 1:
        return False
    short, long = sorted(differing[0], key=len)
    if not long.isalpha() or _ROMAN_NUMERAL.fullmatch(long):
        return False
    if long[-1] in _TWIN_LETTERS and short in (long[:-1] + letter for letter in ("", *_TWIN_LETTERS)):
        return False
    places = [place for place in range(len(short)) if short[place] != long[place]]
    is_left_out = len(short) < len(long)
    is_swapped = len(places) == 2 and places[1] == places[0] + 1 and sorted(short) == sorted(long)
    if len(long) >= _FEWEST_LETTERS:
        return is_left_out or is_swapped or len(places) == 1
    has_long_word = any(word.isalpha() and len(word) >= _FEWEST_LETTERS for word in words)
    return has_long_word and len(long) == _FEWEST_LETTERS - 1 and (is_left_out or is_swapped)
