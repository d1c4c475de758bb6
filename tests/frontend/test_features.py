import json
import re
from dataclasses import asdict

import kaldi_native_fbank
import numpy as np
import pytest
import python_speech_features
from numpy.testing import assert_allclose

from frontend import FrontEnd, add_derivatives, read_audio
from frontend.htk import htk_kind, read_htk
from tests.frontend.signals import noise, tone

KINDS = ["plp", "mfcc", "fbank", "psf"]
REFERENCES = [
    *((f"hcopy{n}.conf", f"test.wav.fea_htk.{n}") for n in range(1, 7)),
    *((f"fbank{n}.conf", f"test.wav.fbank_htk.{n}") for n in range(1, 5)),
    ("plp1.conf", "test.wav.plp_htk.1"),
]


@pytest.mark.parametrize(("configuration", "reference"), REFERENCES)
def test_features_equal_hcopy(data, configuration, reference):
    folder = data / "htk-features"
    htk = dict(re.findall(r"^(\w+)\s*=\s*(\S+)", (folder / configuration).read_text(), re.MULTILINE))
    base, *qualifiers = htk["TARGETKIND"].split("_")
    front_end = FrontEnd(
        kind=base.lower(),
        low_hz=float(htk["LOFREQ"]),
        high_hz=float(htk["HIFREQ"]),
        filters=int(htk["NUMCHANS"]),
        energy="E" in qualifiers,
        preemphasis=float(htk["PREEMCOEF"]),
        remove_dc=False,
        noise_floor=0,
        warp_low_hz=float(htk.get("WARPLCUTOFF", 0)),
        warp_high_hz=float(htk.get("WARPUCUTOFF", 0)),
    )
    order = 2 * ("A" in qualifiers)
    statics = front_end.statics(read_audio(folder / "test.wav").samples, float(htk.get("WARPFREQ", 1)))
    with (folder / reference).open("rb") as stream:
        expected = read_htk(stream)
    assert_allclose(add_derivatives(statics, order), expected.frames, atol=1e-3)
    assert htk_kind(front_end, order) == expected.kind


@pytest.mark.parametrize(("rate", "seconds"), [(16000, 1), (16000, 0.995), (8000, 11), (44100, 0.5)])
def test_psf_kind_equals_the_library(rate, seconds):
    samples = noise(seconds, rate=rate)
    samples[2000:4000] = 0
    size = 2048 if rate == 44100 else 512
    expected = python_speech_features.mfcc(32768.0 * samples.astype(float), rate, nfft=size)
    assert_allclose(FrontEnd("psf", rate, high_hz=rate / 2).statics(samples), expected, atol=2e-3)


def test_dc_removal_and_energy_equal_kaldi():
    samples = noise() + 0.2
    options = kaldi_native_fbank.MfccOptions()
    options.frame_opts.dither, options.frame_opts.window_type, options.mel_opts.low_freq = 0, "hamming", 0
    kaldi = kaldi_native_fbank.OnlineMfcc(options)
    kaldi.accept_waveform(16000, (32768 * samples).tolist())
    expected = np.roll([kaldi.get_frame(t) for t in range(kaldi.num_frames_ready)], -1, axis=1)
    ours = FrontEnd("mfcc", filters=23, energy=True, noise_floor=0).statics(samples)
    assert_allclose(ours, expected, atol=2e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_blocks_give_the_same_as_whole_spectra(kind):
    front_end, samples = FrontEnd(kind), noise(11)
    whole = front_end.from_spectra(front_end.spectra(samples), 0.9)
    assert whole.dtype == np.float32 and whole.shape[1] == front_end.dimension
    assert_allclose(front_end.statics(samples, 0.9), whole, atol=1e-4)


def test_a_frame_depends_on_its_own_samples_alone():
    samples = noise(2)
    assert_allclose(FrontEnd().statics(samples[37 * 160 :]), FrontEnd().statics(samples)[37:], atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("factor", [0.85, 1.15])
def test_a_warp_undoes_a_planted_scaling_of_frequency(kind, factor):
    def vowel(scale):
        return sum(tone(hz / scale, 0.2) for hz in (700, 1800, 3100)) / 4 + noise(0.2, 0.003)

    front_end, candidates = FrontEnd(kind), np.linspace(0.75, 1.25, 11)
    target = front_end.statics(vowel(1)).mean(axis=0)
    distances = [
        np.square(front_end.statics(vowel(factor), w).mean(axis=0) - target).sum() for w in candidates
    ]
    assert candidates[np.argmin(distances)] == pytest.approx(factor)


def test_the_noise_floor_is_the_mean_spectrum_of_white_noise():
    heard = FrontEnd("fbank", noise_floor=0, remove_dc=False).statics(noise(20, 30 / 32768))
    floor = FrontEnd("fbank", noise_floor=30).statics(np.zeros(400))[0]
    assert_allclose(floor[3:], np.log(np.exp(heard).mean(axis=0))[3:], atol=0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("floor", [0, 0.5])
def test_extreme_audio_gives_finite_features(kind, floor):
    extremes = [np.zeros(999), np.ones(999), np.sign(tone()), noise(0.1, 1e-9), 2**25 * tone(7000)]
    front_end = FrontEnd(kind, noise_floor=floor, energy=kind == "mfcc")
    assert np.abs(front_end.statics(np.concatenate(extremes))).max() < 1000


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("length", "frames"), [(0, 0), (399, 0), (400, 1), (560, 2)])
def test_frame_counts(kind, length, frames):
    front_end, samples = FrontEnd(kind), noise()[:length]
    assert front_end.statics(samples).shape == (frames, front_end.dimension)
    assert front_end.from_spectra(front_end.spectra(samples)).shape == (frames, front_end.dimension)


def test_the_telephone_band_leaves_out_hum():
    front_end, samples = FrontEnd.telephone(), noise(rate=8000)
    assert_allclose(
        front_end.statics(samples + tone(50, rate=8000) / 10), front_end.statics(samples), atol=0.1
    )


@pytest.mark.parametrize("front_end", [FrontEnd(), FrontEnd.telephone()])
def test_presets_survive_json_and_take_the_stated_warps(front_end):
    assert FrontEnd(**json.loads(json.dumps(asdict(front_end)))) == front_end
    assert all(np.isfinite(front_end.statics(noise(0.1), factor)).all() for factor in (0.72, 1.4))
    with pytest.raises(ValueError, match="nearer to 1"):
        front_end.statics(noise(0.1), 0.6)


@pytest.mark.parametrize(
    "settings",
    [{"kind": "lpc"}, {"rate": 22050}, {"rate": 0}, {"low_hz": 9000}, {"filters": 12}, {"cepstra": 1.5}],
)
def test_bad_settings_are_refused_by_name(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        FrontEnd(**settings)
