from decoder.arrays import DoubleArray, IntArray

def sweep(
    source: IntArray,
    target: IntArray,
    totals: DoubleArray,
    best_only: bool,
    forward: DoubleArray,
    backward: DoubleArray,
) -> None: ...
def mean_values(
    source: IntArray,
    target: IntArray,
    values: DoubleArray,
    share_of_target: DoubleArray,
    share_of_source: DoubleArray,
    before: DoubleArray,
    after: DoubleArray,
) -> None: ...
def time_order(source: IntArray, target: IntArray, frame: IntArray, rank: IntArray) -> int: ...
def best_paths(
    nodes: int, source: IntArray, target: IntArray, totals: DoubleArray
) -> list[list[int] | None]: ...
