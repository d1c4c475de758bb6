"""The result of a stage that trains a network."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from adaptation.network_system import NetworkSystem
from training.data import Data
from training.listener import Listener
from training.network.inputs import Samples, stored_inputs
from training.trained import Trained


@dataclass(frozen=True)
class TrainedNetwork:
    system: NetworkSystem
    gaussians: Trained | None  # whose tree and alignments it has; None once it has aligned the data itself
    samples: Samples
    log: Mapping[str, Any]  # for reports; JSON values
    key: str

    @property
    def data(self) -> Data:
        return self.samples.data

    @property
    def listener(self) -> Listener:
        """It hears the recordings, and none of their corrupted copies."""
        samples = self.samples
        inputs = partial(stored_inputs, samples.stages[0], samples.adapted, samples.standardiser)
        return Listener(self.system.hmms, self.data, inputs, self.key)
