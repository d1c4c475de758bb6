from decoder.arrays import IntArray

class Side:
    def __init__(self, offsets: IntArray, neighbour: IntArray, count: IntArray, pairs: IntArray) -> None: ...

def sweep(
    after: Side, before: Side, movable: IntArray, classes: int, word_class: IntArray, class_count: IntArray
) -> float: ...
