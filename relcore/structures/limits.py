"""The sizes past which a structure is refused. They keep a refusal within seconds and under about 2 GB."""

from relcore.errors import TooLargeError

COMPONENTS = 20_000
DIAGRAM_NODES = 30_000_000
LEVEL_NODES = 1_500_000
FRONTIER = 17
BUILD_STEPS = 4_000_000
# A signature table is counted and published if it has at most this many rows, and the counting fits these sizes.
SIGNATURE_ROWS = 250_000
COUNTING_CELLS = 3e9
COUNTING_PEAK = 9e7
# Evaluation without a table, for one time point: cells over all levels, and in the widest one.
EVALUATION_CELLS = 6e7
EVALUATION_PEAK = 1e7


def too_large(size: str) -> TooLargeError:
    return TooLargeError(
        f"the structure is too large to evaluate exactly: {size}. Try splitting it into independent subsystems, "
        "leaving out parts far from the paths that matter, or merging parts that always fail together."
    )
