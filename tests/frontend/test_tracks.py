"""Which sound track is heard, and when."""

import pytest
import soundfile
from numpy.testing import assert_allclose

from frontend import AudioError, audio_info, read_audio
from frontend.timeline import TimedFrame, placed
from tests.frontend.signals import ffmpeg, noise, onsets, tone

FILMS = {
    "late.mp4": "aac",
    "late.mkv": "flac",
    "late.ts": "mp2",
    "late.mpg": "mp2",
    "late.flv": "aac",
    "late.wmv": "wmav2",
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Made of three seconds that have bursts at 0.5 s and 2 s."""
    folder, samples = tmp_path_factory.mktemp("tracks"), noise(3, 0.001, 32000)
    for start in (16000, 64000):
        samples[start : start + 3200] += tone(seconds=0.1, rate=32000)
    soundfile.write(folder / "in.wav", samples, 32000)
    ffmpeg(
        folder,
        "-f lavfi -i color=s=16x16:r=25:d=16 -itsoffset 12 -i in.wav -i in.wav",
        *(
            f"-map 0 -map 1 -c:v {'flv' if 'flv' in name else 'mpeg4'} -c:a {FILMS[name]} {name}"
            for name in FILMS
        ),
        r"-map 2 -af asetpts=PTS+gte(T\,1)*2.5/TB -c:a pcm_s16le gap.mkv",
        "-map 2 -c:a mp2 broadcast.ts",
        "-map 2 -map 2 -filter:a:0 volume=0 -disposition:a:0 0 -disposition:a:1 default -c:a flac two.mkv",
        "-map 2 -map 2 -filter:a:0 volume=0 -disposition:a:0 0 -disposition:a:1 default two.mp4",
        "-map 2 -map 2 -filter:a:0 volume=0 -c:a libvorbis two.ogg",
    )
    return folder


@pytest.mark.parametrize("name", FILMS)
def test_sound_that_starts_late_keeps_its_place_in_the_film(folder, name):
    assert_allclose(onsets(read_audio(folder / name)), [12.5, 14], atol=0.05)
    assert_allclose(onsets(read_audio(folder / name, start=13, end=15)), [1], atol=0.05)
    assert audio_info(folder / name).seconds == pytest.approx(15, abs=0.2)


def test_a_gap_in_the_timestamps_is_silence(folder):
    audio = read_audio(folder / "gap.mkv")
    assert_allclose(onsets(audio), [0.5, 4.5], atol=0.005)
    assert "timestamps jump at 1.0" in audio.warnings[0]


def test_a_broadcasts_clock_may_start_anywhere_and_be_reset(folder, tmp_path):
    (tmp_path / "twice.ts").write_bytes(2 * (folder / "broadcast.ts").read_bytes())
    assert_allclose(onsets(read_audio(tmp_path / "twice.ts")), [0.5, 2, 3.5, 5], atol=0.06)


@pytest.mark.parametrize("name", ["two.mkv", "two.mp4"])
def test_the_default_track_is_heard_unless_another_is_chosen(folder, name):
    audio, first = read_audio(folder / name), read_audio(folder / name, track=1)
    assert_allclose(onsets(audio), [0.5, 2], atol=0.01)
    assert len(audio.warnings) == 1 and "2 sound tracks. Track 2 is used" in audio.warnings[0]
    assert not first.samples.any() and first.warnings == ()


def test_ogg_has_tracks_too_and_a_missing_one_is_refused(folder):
    assert "2 sound tracks" in read_audio(folder / "two.ogg").warnings[0]
    assert_allclose(onsets(read_audio(folder / "two.ogg", track=2)), [0.5, 2], atol=0.01)
    for name, track in [("two.mkv", 3), ("two.mkv", 0), ("in.wav", 2)]:
        with pytest.raises(AudioError, match=f"track {track} was asked for"):
            read_audio(folder / name, track=track)


def shifts(times):
    frames = (TimedFrame(time, 0.1, False, None) for time in times)
    return [round(shift, 6) for shift, _ in placed(frames, False, [])]


def test_only_a_lasting_shift_is_followed():
    assert shifts([0, 0.1, 0.26, 0.3, 0.35, 0.5, 900, 0.7]) == [0] * 8
    assert shifts([0, 0.1, 1.2, 1.3, None, 1.5]) == [0, 0, 1, 0, 0, 0]
    assert shifts([0, 0.1, 0.15, 0.25]) == [0, 0, -0.05, 0]


def test_timestamps_cannot_claim_endless_silence():
    with pytest.raises(AudioError, match="hours without sound"):
        shifts([0, 5000, 10000])
