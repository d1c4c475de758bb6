"""The result of a stage that trains a system."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from adaptation.system import System
from decoder.arrays import Arrays, nested, part
from training.data import Data
from training.run import Run, pack_json, unpack_json


@dataclass(frozen=True)
class Trained:
    system: System
    data: Data  # as the system sees it: features, alignments and speakers' transforms
    log: Mapping[str, Any] = field(default_factory=dict)  # for reports; JSON values
    key: str = ""


def trained_stage(run: Run, key: str, data: Data, train: Callable[[], Trained]) -> Trained:
    """Trains once for a key. `data` is the same chunks as the result's, in any view."""

    def compute() -> Arrays:
        result = train()
        chunk = result.data.chunks[0]
        views = {"statics": chunk.statics, "alignments": chunk.alignments, "transforms": chunk.transforms}
        return {**nested("system", result.system.to_arrays()), **pack_json({**views, "log": result.log})}

    arrays = run.stage(key, compute)
    system, stored = System.from_arrays(part("system", arrays)), unpack_json(arrays)
    data = data.with_statics(stored["statics"]).with_alignments(stored["alignments"])
    return Trained(
        system, data.with_transforms(stored["transforms"]).with_space(system.space), stored["log"], key
    )
