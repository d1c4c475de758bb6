"""Any acoustic model together with what it reads of the training data."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from decoder.arrays import FloatArray
from decoder.model.acoustic import AcousticModel
from decoder.model.hmms import HmmSet, hmms_to_arrays
from training.data import Chunk, Data, Example
from training.trained import Trained

# Each recording of a chunk, and what a model reads of it.
Inputs = Callable[[Chunk], Iterable[tuple[Example, FloatArray]]]


def gaussian_inputs(chunk: Chunk) -> Iterable[tuple[Example, FloatArray]]:
    return ((example, example.features) for example in chunk.examples())


@dataclass(frozen=True)
class Listener:
    """It can align, decode or mark the training data."""

    hmms: HmmSet[AcousticModel]
    data: Data
    inputs: Inputs
    identity: object  # stands for the model in keys

    @classmethod
    def of(cls, trained: "Trained | Listener") -> "Listener":
        if isinstance(trained, Listener):
            return trained
        return cls(trained.system.hmms, trained.data, gaussian_inputs, hmms_to_arrays(trained.system.hmms))
