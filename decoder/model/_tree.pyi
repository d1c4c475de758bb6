import numpy as np
from numpy.typing import NDArray

from decoder.arrays import IntArray

def descend(
    roots: IntArray, contexts: IntArray, slot: IntArray, members: NDArray[np.uint8], children: IntArray
) -> IntArray: ...
