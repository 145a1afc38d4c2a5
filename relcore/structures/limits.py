"""The sizes past which a structure is refused. They keep a refusal within seconds and under about 2 GB."""

from relcore.errors import TooLargeError

# Components in one layout.
COMPONENTS = 20_000
# Links in one network, and nodes too, whether or not they can fail.
LINKS = 50_000
# Units of one uncertain type in a system. The work to predict how many of them last grows with their square.
UNCERTAIN_UNITS = 5_000

# Nodes of a decision diagram before it is reduced, over all its levels.
DIAGRAM_NODES = 30_000_000
# Nodes in one level of a frontier sweep, which holds a label for each of them and each vertex on the frontier.
LEVEL_NODES = 1_500_000
# Vertices on the frontier of a sweep. A state's labels are packed into 64 bits, which would overflow past 18.
FRONTIER = 17
# Steps of Boolean operations, over all the orders tried for one diagram. A step makes at most one node.
BUILD_STEPS = 4_000_000
# The same for one module that is built on arrays, where a step is about ten times quicker.
WAVE_STEPS = 12_000_000

# A cell is one number in the array of weights that is carried down a diagram. Time goes with the cells of all levels,
# and memory with those of the largest level, the peak.

# A signature is counted and published within these three sizes. Past them, the diagram is evaluated with no table.
# Its rows: the product, over the types, of one more than the number of units.
SIGNATURE_ROWS = 250_000
# Cells of all levels, to count it.
COUNTING_CELLS = 3e9
# Cells of the largest level, to count it. This also bounds the table that joins two signatures.
COUNTING_PEAK = 9e7

# Cells of all levels, to evaluate a diagram at one time.
EVALUATION_CELLS = 6e7
# Cells of the largest level, to evaluate a diagram at one time.
EVALUATION_PEAK = 1e7

# Past these, a system is left out of an analysis. Cells of all evaluations at all times, for `criticality`.
CRITICALITY_CELLS = 2e10
# Differences of families of sets, to find the cut sets, and unfinished sets held at once, to rank them.
CUT_SET_STEPS = 5_000_000
CUT_SETS_WAITING = 1_000_000


def check_network(links: int, nodes: int = 0) -> None:
    """The counts may be of only so much of a file as shows that it is too large."""
    for count, what in ((links, "links"), (nodes, "nodes")):
        if count > LINKS:
            raise too_large(f"it has more than {LINKS:,} {what}, which is the limit")


def check_diagram(nodes: int) -> None:
    if nodes > DIAGRAM_NODES:
        raise too_large(f"its decision diagram has more than {DIAGRAM_NODES:,} nodes")


def too_large(size: str) -> TooLargeError:
    return TooLargeError(
        f"the structure is too large to evaluate exactly: {size}. Try splitting it into independent subsystems, "
        "leaving out parts far from the paths that matter, or merging parts that always fail together."
    )
