from decoder.arrays import DoubleArray, FloatArray, IntArray
from decoder.lm import Automaton

class Scorer:
    def __init__(
        self,
        words: Automaton,
        model_word: IntArray,
        classes: Automaton,
        word_class: IntArray,
        log_membership: FloatArray,
        class_weight: float,
        floor: float,
    ) -> None: ...

def expand(
    scorer: Scorer,
    first: IntArray,
    target: IntArray,
    word: IntArray,
    rest: DoubleArray,
    language_scale: float,
    through: DoubleArray,
    backward: DoubleArray,
    beam: float,
    most_histories: int,
    most_arcs: int,
) -> tuple[IntArray, IntArray, IntArray, IntArray, FloatArray] | None: ...
