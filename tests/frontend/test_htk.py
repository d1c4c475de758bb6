import io
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from frontend import AudioError
from frontend.htk import HtkParameters, read_htk, write_htk

FRAMES = np.random.default_rng(0).normal([0, 80, 5], [10, 1, 0], (7, 3)).astype(np.float32)


def written(parameters, **options):
    stream = io.BytesIO()
    write_htk(stream, parameters, **options)
    return stream.getvalue()


def test_hcopy_files_are_written_back_byte_for_byte(data):
    contents = [path.read_bytes() for path in (data / "htk-features").glob("test.wav.*")]
    assert len(contents) == 11
    assert [written(read_htk(io.BytesIO(content))) for content in contents] == contents


def test_a_compressed_file_built_from_the_format_description():
    content = struct.pack(">iihH4f4h", 6, 100000, 4, 0x2406, 2, 4, 10, -8, 0, 0, 6, -4)
    parameters = read_htk(io.BytesIO(content))
    assert_array_equal(parameters.frames, [[5, -2], [8, -3]])
    assert (parameters.kind, parameters.frame_seconds) == ("MFCC_0", 0.01)


@pytest.mark.parametrize("count", [0, 1, 7])
@pytest.mark.parametrize("compress", [False, True])
def test_round_trip(count, compress):
    content = written(HtkParameters(FRAMES[:count], "PLP_E_D", 0.008), compress=compress, checksum=True)
    parameters = read_htk(io.BytesIO(content))
    assert_allclose(parameters.frames, FRAMES[:count], atol=1e-3 * compress)
    assert (parameters.kind, parameters.frame_seconds, parameters.checksum_matches) == (
        "PLP_E_D",
        0.008,
        True,
    )


def test_the_checksum_notices_a_changed_bit():
    content = bytearray(written(HtkParameters(FRAMES, "USER", 0.01), checksum=True))
    content[31] ^= 1
    assert read_htk(io.BytesIO(content)).checksum_matches is False


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "too short"),
        (b"RIFF" + bytes(40), "not an HTK"),
        (struct.pack(">iihH", 2**31 - 1, 100000, 32764, 9), "promises"),
        (struct.pack(">iihHf", 1, 100000, 4, 9, np.nan), "NaN"),
        (struct.pack(">iihHffh", 5, 100000, 2, 0x409, 0, 1, 1), "infinite"),
    ],
)
def test_bad_files_are_refused(content, message):
    with pytest.raises(AudioError, match=message):
        read_htk(io.BytesIO(content))


@given(st.dictionaries(st.integers(0, 40), st.integers(0, 255), max_size=3), st.booleans())
def test_damage_gives_finite_frames_or_our_error(changes, compress):
    content = bytearray(written(HtkParameters(FRAMES, "USER", 0.01), compress=compress))
    for position, byte in changes.items():
        content[position] = byte
    try:
        frames = read_htk(io.BytesIO(content)).frames
    except AudioError:
        return
    assert np.isfinite(frames).all()
