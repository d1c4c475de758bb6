from decoder.arrays import IntArray

class Expander:
    def __init__(self, offsets: IntArray, phones: IntArray, phone_count: int, reach: int) -> None: ...
    def expand(
        self, node_count: int, source: IntArray, target: IntArray, entry: IntArray
    ) -> tuple[IntArray, IntArray, IntArray]: ...
