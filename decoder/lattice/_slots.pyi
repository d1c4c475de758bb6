from decoder.arrays import DoubleArray, IntArray

class Row:
    def __init__(
        self, offsets: IntArray, word: IntArray, weight: DoubleArray, alone: DoubleArray, middle: DoubleArray
    ) -> None: ...

def align(
    first: Row,
    second: Row,
    low: IntArray,
    high: IntArray,
    substitution: float,
    per_second: float,
    slack: float,
) -> list[tuple[int, int]]: ...
