"""HTK parameter files: a 12-byte header, then big-endian frames as floats or as scaled 16-bit integers."""

import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from frontend.arrays import FloatArray, float_array
from frontend.errors import AudioError
from frontend.features import FrontEnd

HEADER = struct.Struct(">iihH")  # frames, period, bytes a frame, kind
TICKS_A_SECOND = 10**7
BASE_MASK = 0x3F
BASE_KINDS = {
    "LPC": 1,
    "LPREFC": 2,
    "LPCEPSTRA": 3,
    "LPDELCEP": 4,
    "MFCC": 6,
    "FBANK": 7,
    "MELSPEC": 8,
    "USER": 9,
    "PLP": 11,
}
QUALIFIERS = {"E": 0x40, "D": 0x100, "N": 0x80, "A": 0x200, "T": 0x8000, "Z": 0x800, "0": 0x2000}
COMPRESSED, CHECKSUM, QUANTISED = 0x400, 0x1000, 0x4000
SCALING_ROWS = 4  # two vectors of floats take the room of four compressed frames, and are counted as such
LARGEST_SHORT = 32767
CHECKSUM_MODULUS = 36897


@dataclass(frozen=True, eq=False)
class HtkParameters:
    frames: FloatArray  # [T, D]
    kind: str  # as HTK spells it, without _C and _K: "PLP_D_A_0"
    frame_seconds: float
    checksum_matches: bool | None = None  # of a file that was read; None if it had no checksum


def htk_kind(front_end: FrontEnd, derivatives: int = 0, zero_mean: bool = False) -> str:
    """HTK's name for these features. It has none for the order of python_speech_features' columns."""
    base = "USER" if front_end.kind == "psf" else front_end.kind.upper()
    flags = "DAT"[:derivatives] + "Z" * zero_mean
    if base in ("MFCC", "PLP"):
        flags = f"E{flags}" if front_end.energy else f"{flags}0"
    return "_".join([base, *flags])


def read_htk(stream: BinaryIO) -> HtkParameters:
    header = stream.read(HEADER.size)
    if len(header) < HEADER.size:
        raise AudioError("too short for an HTK parameter file. Copy it again.")
    rows, period, row_bytes, code = HEADER.unpack(header)
    compressed = bool(code & COMPRESSED)
    dimension, odd_bytes = divmod(row_bytes, 2 if compressed else 4)
    base = next((name for name, value in BASE_KINDS.items() if value == code & BASE_MASK), None)
    sizes_fit = rows >= SCALING_ROWS * compressed and period > 0 and dimension > 0 and not odd_bytes
    if base is None or code & QUANTISED or not sizes_fit:
        raise AudioError(
            "this is not an HTK parameter file of real-valued frames. Write one with HCopy or `asr features`."
        )
    body, size = stream.read(), rows * row_bytes
    expected = size + 2 * bool(code & CHECKSUM)
    if len(body) != expected:
        raise AudioError(
            f"the HTK header promises {expected} bytes, but {len(body)} follow. "
            "Copy the file again, or write it in HTK's big-endian byte order."
        )
    with np.errstate(all="ignore"):
        if compressed:
            scale, offset = np.frombuffer(body, ">f4", 2 * dimension).reshape(2, dimension)
            shorts = np.frombuffer(body, ">i2", rows * dimension).reshape(rows, dimension)[SCALING_ROWS:]
            frames = float_array((shorts + offset) / scale, 2)
        else:
            frames = float_array(np.frombuffer(body, ">f4", rows * dimension).reshape(rows, dimension), 2)
    if not np.isfinite(frames).all():
        raise AudioError("some values are NaN or infinite. Compute the features again.")
    kind = "_".join([base, *(name for name, flag in QUALIFIERS.items() if code & flag)])
    matches = body[size:] == _checksum(body[:size]) if code & CHECKSUM else None
    return HtkParameters(frames, kind, period / TICKS_A_SECOND, matches)


def write_htk(
    stream: BinaryIO, parameters: HtkParameters, compress: bool = False, checksum: bool = False
) -> None:
    frames = float_array(parameters.frames, 2)
    base, *qualifiers = parameters.kind.split("_")
    if base not in BASE_KINDS or not set(qualifiers) <= QUALIFIERS.keys():
        raise ValueError(f"{parameters.kind} is not a kind of HTK parameters")
    row_bytes = frames.shape[1] * (2 if compress else 4)
    if not 0 < row_bytes <= LARGEST_SHORT:
        raise ValueError(f"an HTK frame cannot hold {frames.shape[1]} values")
    code = BASE_KINDS[base] + sum(QUALIFIERS[name] for name in set(qualifiers))
    code += COMPRESSED * compress + CHECKSUM * checksum
    body = _compressed(frames) if compress else frames.astype(">f4").tobytes()
    period = round(parameters.frame_seconds * TICKS_A_SECOND)
    stream.write(HEADER.pack(len(body) // row_bytes, period, row_bytes, code))
    stream.write(body)
    if checksum:
        stream.write(_checksum(body))


def _compressed(frames: FloatArray) -> bytes:
    """Each column's range is mapped onto the 16-bit integers."""
    values = frames.astype(np.float64) if len(frames) else np.zeros((1, frames.shape[1]))
    low, high = values.min(axis=0), values.max(axis=0)
    scale = (2 * LARGEST_SHORT / np.where(high - low > 1e-20, high - low, 1)).astype(np.float32)
    offset = ((high + low) / 2 * scale).astype(np.float32)
    shorts = np.rint(values[: len(frames)] * scale - offset).clip(-LARGEST_SHORT, LARGEST_SHORT)
    return np.stack([scale, offset]).astype(">f4").tobytes() + bytes(shorts.astype(">i2").tobytes())


def _checksum(body: bytes) -> bytes:
    return (int.from_bytes(body, "big") % CHECKSUM_MODULUS).to_bytes(2, "big")
