from decoder.arrays import DoubleArray, FloatArray, IntArray

def first_equal(offsets: IntArray, states: IntArray, start: IntArray, end: IntArray) -> IntArray: ...
def viterbi(
    offsets: IntArray,
    states: IntArray,
    start: IntArray,
    end: IntArray,
    scores: FloatArray,
    log_transitions: FloatArray,
) -> tuple[IntArray, DoubleArray]: ...
def log_likelihoods(
    offsets: IntArray,
    states: IntArray,
    start: IntArray,
    end: IntArray,
    scores: FloatArray,
    log_transitions: FloatArray,
) -> DoubleArray: ...
def occupancies(
    offsets: IntArray,
    states: IntArray,
    start: IntArray,
    end: IntArray,
    scores: FloatArray,
    log_transitions: FloatArray,
    weight: DoubleArray,
    smallest: float,
) -> tuple[IntArray, IntArray, FloatArray]: ...
