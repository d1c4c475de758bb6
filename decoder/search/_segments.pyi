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
