"""Passes over the data that change its features: LDA, MLLT, speakers' fMLLR and warp factors."""

from functools import partial

from adaptation import FmllrStatistics, estimate_fmllr
from adaptation.feature_space import FeatureSpace, normalised
from adaptation.system import WARP_SECONDS, System
from decoder.arrays import FloatArray
from decoder.model.acoustic import Occupancies
from decoder.model.dictionary import Dictionary
from decoder.model.hmms import GaussianHmms
from frontend import FrontEnd
from training.data import AlignedBatch, Chunk, Data, in_batches
from training.lda import LdaStatistics, estimate_lda
from training.mllt import MlltStatistics, update_mllt
from training.run import Run, key_of, pack_json, unpack_json

MLLT_FRAMES = 300_000  # are plenty for one matrix


def _speech(hmms: GaussianHmms, batch: AlignedBatch) -> Occupancies:
    occupancies = batch.occupancies(hmms.tree)
    return occupancies.select(~hmms.is_silence[occupancies.state])


def with_lda(
    run: Run, data: Data, hmms: GaussianHmms, dictionary: Dictionary, context: int, dimension: int
) -> Data:
    """Spliced frames, projected to separate the tied states of `hmms`."""
    spliced = data.with_space(FeatureSpace(context)).with_transforms(None)
    statistics = run.total(partial(_lda_statistics, hmms, dictionary), spliced.chunks)
    return spliced.with_space(
        FeatureSpace(context, estimate_lda(statistics, min(dimension, len(statistics.products))))
    )


def _lda_statistics(hmms: GaussianHmms, dictionary: Dictionary, chunk: Chunk) -> LdaStatistics:
    statistics = LdaStatistics.zeros(hmms.state_count, chunk.dimension())
    for batch in chunk.batches(dictionary):
        statistics.accumulate(batch.features, _speech(hmms, batch))
    return statistics


def with_mllt(run: Run, data: Data, hmms: GaussianHmms, dictionary: Dictionary) -> tuple[Data, GaussianHmms]:
    stride = max(1, round(data.hours * 360_000 / MLLT_FRAMES))
    statistics = run.total(partial(_mllt_statistics, hmms, dictionary, stride), data.chunks)
    mixtures, transform = update_mllt(hmms.acoustic, statistics)
    space = data.space
    projection = transform if space.projection is None else transform.compose(space.projection)
    return data.with_space(FeatureSpace(space.context, projection)), hmms.with_acoustic(mixtures)


def _mllt_statistics(hmms: GaussianHmms, dictionary: Dictionary, stride: int, chunk: Chunk) -> MlltStatistics:
    statistics = MlltStatistics.zeros(hmms.acoustic.dimension)
    for batch in chunk.batches(dictionary):
        speech = _speech(hmms, batch)
        statistics.accumulate(hmms.acoustic, batch.features, speech.select(speech.frame % stride == 0))
    return statistics


def with_fmllr(run: Run, stage: str, data: Data, hmms: GaussianHmms, dictionary: Dictionary) -> Data:
    """One more iteration of each speaker's transform."""
    list(run.map(partial(_fmllr, stage, hmms, dictionary), data.chunks))
    return data.with_transforms(stage)


def _fmllr(stage: str, hmms: GaussianHmms, dictionary: Dictionary, chunk: Chunk) -> None:
    transforms = {}
    for speaker, examples in chunk.by_speaker():
        statistics = FmllrStatistics.zeros(hmms.acoustic.dimension)
        for batch in in_batches(examples, dictionary):
            statistics.accumulate(hmms.acoustic, batch.unadapted, _speech(hmms, batch), batch.features)
        transforms[speaker] = estimate_fmllr(statistics, start=examples[0].transform)
    chunk.save_transforms(stage, transforms)


def with_warps(
    run: Run, data: Data, judge: System, dictionary: Dictionary, front_end: FrontEnd
) -> tuple[Data, dict[str, float]]:
    """Features at each speaker's best warp factor, and those factors."""
    stage = key_of("warped", data.key, judge.to_arrays(), front_end)

    def compute() -> dict[str, float]:
        found = run.map(partial(_warp, stage, judge, dictionary, front_end), data.chunks, "Warp factors")
        return {speaker: factor for factors in found for speaker, factor in factors.items()}

    factors = unpack_json(run.stage(stage, lambda: pack_json(compute())))
    return data.with_statics(stage).with_transforms(None), factors


def _warp(
    stage: str, judge: System, dictionary: Dictionary, front_end: FrontEnd, chunk: Chunk
) -> dict[str, float]:
    factors = {}
    statics: list[FloatArray] = []
    audio = chunk.samples_by_speaker(front_end.rate)
    for (speaker, examples), utterances in zip(chunk.by_speaker(), audio, strict=True):
        spectra = list(map(front_end.spectra, utterances))
        aligned, seconds = [], 0.0
        for example, own in zip(examples, spectra, strict=True):
            if example.alignment is not None and seconds < WARP_SECONDS:
                aligned.append((own, example.alignment.occupancies(dictionary, judge.hmms.tree)))
                seconds += example.recording.seconds
        factors[speaker] = judge.choose_warp(front_end, aligned)
        statics += normalised([front_end.from_spectra(own, factors[speaker]) for own in spectra])
    chunk.save_statics(stage, statics)
    return factors
