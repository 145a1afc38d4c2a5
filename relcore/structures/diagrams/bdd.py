"""Build a binary decision diagram from Boolean operations, with the components in a fixed order.

A node stands for a condition on the components. It names the first component on which the condition depends (its
level), and the conditions that remain if that has failed (low) and if it works (high). No node is stored twice, so
equal conditions have equal numbers.

One operation serves for all, "if f then g else h": `f and g` is (f, g, DOWN), and `f or h` is (f, UP, h). It is worked
out by Shannon expansion: take the first component on which any of the three depends, solve the smaller problems in
which it has failed and in which it works, and join the two answers in a node. Each problem so solved is a step.
"""

from collections.abc import Sequence

import numpy as np

from relcore.structures import limits
from relcore.structures.diagrams.diagram import DOWN, UP, Diagram, next_level, top_level

# Millions of these are made, so they are plain tuples, which are several times quicker to make than named ones.
_Node = tuple[int, int, int]  # level, low, high
_Problem = tuple[int, int, int]  # if, then, else

# In place of a level, this marks a problem that has not been split yet.
_UNSPLIT = -1


class OutOfSteps(Exception):
    """An operation was given up, since the builder has taken all the steps that it is allowed."""


class Builder:
    """Conditions on components in a fixed order. Each is the number of a node; DOWN and UP are never and always."""

    def __init__(self, order: Sequence[str]) -> None:
        self.order = list(order)
        self._levels = {name: level for level, name in enumerate(order)}
        self._nodes: list[_Node] = [(len(order), DOWN, DOWN), (len(order), UP, UP)]
        self._numbers: dict[_Node, int] = {}
        self.steps = 0
        self.allowed_steps = 0

    def unit(self, component: str) -> int:
        """The condition that the component works."""
        node = (self._levels[component], DOWN, UP)
        if node not in self._numbers:
            self._numbers[node] = len(self._nodes)
            self._nodes.append(node)
        return self._numbers[node]

    def level(self, node: int) -> int:
        level, _, _ = self._nodes[node]
        return level

    def choose(self, condition: int, then: int, otherwise: int) -> int:
        """If-then-else, on a stack of its own so that depth is no limit.

        A problem comes off the stack twice: to be split at a level, and to be joined once both halves have left their
        answers. Building spends its time in this loop, which is why it calls no helpers.
        """
        nodes, numbers = self._nodes, self._numbers
        steps_left = self.allowed_steps - self.steps
        stack: list[tuple[_Problem, int]] = [((condition, then, otherwise), _UNSPLIT)]
        answers: list[int] = []
        solved: dict[_Problem, int] = {}
        while stack:
            problem, level = stack.pop()
            if level != _UNSPLIT:
                # Join the halves. If they are equal, the component does not matter and needs no node.
                high = answers.pop()
                answer = low = answers.pop()
                if low != high:
                    node = (level, low, high)
                    answer = numbers.setdefault(node, len(nodes))
                    if answer == len(nodes):
                        nodes.append(node)
                solved[problem] = answer
                answers.append(answer)
                if len(solved) > steps_left:
                    self.steps = self.allowed_steps
                    raise OutOfSteps
                continue
            f, g, h = problem
            if f == UP or g == h:
                answers.append(g)
            elif f == DOWN:
                answers.append(h)
            elif g in (UP, f) and h in (DOWN, f):
                answers.append(f)
            elif problem in solved:
                answers.append(solved[problem])
            else:
                # Split at the first level of the three. A condition that begins lower is the same in both halves.
                f_level, f_low, f_high = nodes[f]
                g_level, g_low, g_high = nodes[g]
                h_level, h_low, h_high = nodes[h]
                level = min(f_level, g_level, h_level)
                if f_level != level:
                    f_low = f_high = f
                if g_level != level:
                    g_low = g_high = g
                if h_level != level:
                    h_low = h_high = h
                stack.append((problem, level))
                stack.append(((f_high, g_high, h_high), _UNSPLIT))
                stack.append(((f_low, g_low, h_low), _UNSPLIT))
        self.steps += len(solved) + 1
        return answers[0]

    def diagram(self, root: int) -> Diagram:
        """The condition `root`, level by level. A node that begins lower is carried down by both branches."""
        level_of, low_of, high_of = np.array(self._nodes, np.int32).T
        present, root_place = top_level(root)
        lows, highs, total = [], [], 0
        for level in range(len(self.order)):
            decides = level_of[present] == level
            low = np.where(decides, low_of[present], present)
            high = np.where(decides, high_of[present], present)
            present, (low, high) = next_level(low, high)
            lows.append(low)
            highs.append(high)
            total += len(present)
            limits.check_diagram(total)
        return Diagram(self.order, lows, highs, root_place).reduced()
