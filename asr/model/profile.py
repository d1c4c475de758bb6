"""What has been learnt about one speaker, and the file that keeps it."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from adaptation import SpeakerTransform, WarpSettings
from asr.errors import InputError, Problem, naming
from asr.files.arrays import load_arrays, reading_arrays, save_arrays
from asr.files.versions import check_version
from asr.model.folder import Model
from decoder.arrays import Arrays, nested, part, require
from frontend import Moments
from training.run import pack_json, unpack_json

FORMAT, VERSION = "consensus-speaker", 1
SUFFIX = ".speaker"
UNWARPED = ""  # in place of a judge's name

# The systems that `english` has had. They read the same filters, so a transform of those still applies.
EARLIER_ENGLISH = ({"network": "c2b3c0a1c7106104038245a0.safetensors"},)
CARRIED_OVER = (
    "was made with an earlier network of `english`. Its transform of the speaker's voice is used, but not "
    "what it learnt of that network's errors. Run `asr adapt` again for the full gain."
)


@dataclass
class Profile:
    gender: str | None = None
    warp_factors: dict[str, float] = field(default_factory=dict)  # by the system that judged
    moments: dict[str, Moments] = field(default_factory=dict)  # of the statics, likewise
    transforms: dict[str, SpeakerTransform] = field(default_factory=dict)  # by pass

    def update(self, other: "Profile") -> None:
        self.gender = other.gender or self.gender
        self.warp_factors |= other.warp_factors
        self.moments |= other.moments
        self.transforms |= other.transforms

    def to_arrays(self, **notes: object) -> Arrays:
        described = {
            "gender": self.gender,
            "warp_factors": self.warp_factors,
            "moments": list(self.moments),
            "transforms": list(self.transforms),
        }
        arrays = dict(pack_json({**described, **notes}))
        for index, moments in enumerate(self.moments.values()):
            count = np.full_like(moments.sums, moments.count)
            arrays[f"moments{index}"] = np.stack([count, moments.sums, moments.squares])
        for index, transform in enumerate(self.transforms.values()):
            arrays |= nested(f"transform{index}", transform.to_arrays())
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Profile":
        described, grid = unpack_json(arrays), WarpSettings()
        profile = cls(described["gender"] and str(described["gender"]))
        for judge, factor in dict(described["warp_factors"]).items():
            require(grid.lowest <= factor <= grid.highest, "a warp factor is out of range")
            profile.warp_factors[judge] = factor
        for index, judge in enumerate(described["moments"]):
            table = arrays[f"moments{index}"].astype(np.float64)
            require(table.ndim == 2 and np.isfinite(table).all(), "the moments are not finite")
            profile.moments[judge] = Moments(float(table[0, 0]), table[1], table[2])
        for index, name in enumerate(described["transforms"]):
            profile.transforms[name] = SpeakerTransform.from_arrays(part(f"transform{index}", arrays))
        return profile


def _systems(model: Model) -> dict[str, str]:
    return {name: model.parts[f"system.{name}"].name for name in model.system_names}


def save_profile(path: Path, profile: Profile, model: Model) -> None:
    save_arrays(path, profile.to_arrays(format=FORMAT, version=VERSION, systems=_systems(model)))


def load_profile(path: Path, model: Model, warnings: list[Problem]) -> Profile:
    """A file of an earlier bundled network gives what still applies, and adds to the `warnings`."""
    arrays = load_arrays(path)
    with reading_arrays(path):
        described = unpack_json(arrays)
    with naming(path):
        check_version(described, FORMAT, VERSION)
    systems = described.get("systems")
    if systems in EARLIER_ENGLISH and systems != _systems(model) == _systems(Model.open(None)):
        warnings.append(Problem(str(path), CARRIED_OVER))
    elif systems != _systems(model):
        raise InputError(path, "was made with another model. Run `asr adapt` again with this one.")
    with reading_arrays(path):
        return Profile.from_arrays(arrays)
