"""NIST SPHERE files: their headers, and the codings that libsndfile does not know."""

import re
import subprocess
import sys
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from frontend.errors import AudioError
from frontend.headers import Findings, lacking

MAGIC = b"NIST_1A"
MOST_SHORTENED = 1 << 27  # samples of all channels: over two hours of a call
GREATEST_SHORTENING = 512  # samples a byte; digital silence comes to 410


@dataclass(frozen=True)
class SphereHeader:
    """A number that the header does not state is 0."""

    size: int  # bytes
    rate: int
    channels: int
    length: int  # samples a channel
    sample_bytes: int
    byte_order: str  # "01" or "0123" is little-endian
    coding: str

    @classmethod
    def of(cls, head: bytes) -> "SphereHeader":
        """From a file's first bytes."""
        text = head.partition(b"end_head")[0].decode("latin-1")
        fields = dict(re.findall(r"\n(\w+) -\w+ (\S+)", text))
        size = re.match(r"NIST_1A\s+([0-9]{1,9})", text)

        def number(name: str) -> int:
            found = re.match(r"[0-9]{1,18}", fields.get(name, ""))
            return int(found[0]) if found else 0

        return cls(
            int(size[1]) if size else 1024,
            number("sample_rate"),
            number("channel_count"),
            number("sample_count"),
            number("sample_n_bytes"),
            fields.get("sample_byte_format", ""),
            fields.get("sample_coding", "pcm"),
        )

    @property
    def is_shortened(self) -> bool:
        """Whether the samples are compressed with shorten."""
        return "embedded-shorten" in self.coding

    def findings(self, size: int) -> Findings:
        """On an uncompressed file of `size` bytes."""
        return lacking(self.length * self.channels * self.sample_bytes, size - self.size)

    def raw_format(self) -> dict[str, str | int] | None:
        """How libsndfile reads PCM of 24 or 32 bits, whose header it refuses. None for anything else."""
        endian = {"01": "LITTLE", "10": "BIG", "21": "BIG", "32": "BIG"}.get(self.byte_order[:2])
        known = self.coding == "pcm" and self.sample_bytes in (3, 4) and self.byte_order != "1032"
        if not (endian and known and 0 < self.channels <= 1024 and 0 < self.rate < 2**31):
            return None
        return {
            "format": "RAW",
            "subtype": f"PCM_{8 * self.sample_bytes}",
            "endian": endian,
            "samplerate": self.rate,
            "channels": self.channels,
        }

    def check_shortened(self, size: int) -> None:
        """Refuses a compressed file of `size` bytes that states more samples than are decoded."""
        samples = self.length * self.channels
        if not 0 < samples <= GREATEST_SHORTENING * (size - self.size):
            raise _undecodable(f"its header states {samples:,} samples, which cannot be right")
        if samples > MOST_SHORTENED:
            raise _undecodable(f"it has over {MOST_SHORTENED:,} samples")


@lru_cache(maxsize=1)  # a call's segments are read one after another, and shorten cannot seek
def without_shorten(content: bytes, samples: int) -> bytes:
    """A WAV file of a SPHERE file's `content`, decoded with no more memory and time than `samples` need."""
    program = Path(__file__).with_name("shorten.py")
    run = subprocess.run(
        [sys.executable, "-P", program, str(samples)], input=content, capture_output=True, check=False
    )
    if run.returncode:
        complaint = run.stderr.decode(errors="replace").strip().rpartition("\n")[2][:300]
        raise _undecodable(complaint or "it takes far more work than its header states")
    return run.stdout


def _undecodable(reason: str) -> AudioError:
    return AudioError(
        f"this shorten-coded SPHERE file cannot be decoded ({reason}). "
        "Copy it again, or convert it: sph2pipe -f wav FILE new.wav"
    )
