"""The result of a stage that trains a network."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from adaptation.network_system import NetworkSystem
from training.data import Data
from training.network.inputs import Samples
from training.trained import Trained


@dataclass(frozen=True)
class TrainedNetwork:
    system: NetworkSystem
    gaussians: Trained  # whose tree and alignments it has
    samples: Samples
    log: Mapping[str, Any]  # for reports; JSON values
    key: str

    @property
    def data(self) -> Data:
        return self.gaussians.data
