import pytest

from asr import InputError
from asr.building.plan import PRESETS, read_plan
from decoder.lattice import Scales


@pytest.mark.parametrize("preset", PRESETS)
def test_each_preset_runs_a_pass_after_those_that_it_needs(preset):
    passes = read_plan(preset, None, None).passes
    order = passes.in_order()
    assert order[0] == passes.first and sorted(order) == sorted(passes.by_name)
    assert all(order.index(other) < order.index(name) for name in order for other in passes[name].inputs)


def test_a_file_changes_only_what_it_names(tmp_path):
    config = tmp_path / "changes.toml"
    config.write_bytes(
        "[systems.bootstrap.schedule]\r\niterations = 11\r\n"
        "[systems.more]\r\nmethod = 'discriminative'\r\nstart = 'base'\r\nlattices.beams.beam = 9\r\n".encode(
            "utf-16"
        )
    )
    plan, preset = read_plan("base", config, None), read_plan("base", None, None)
    assert plan.systems["bootstrap"].schedule.iterations == 11
    assert plan.systems["bootstrap"].schedule.growing == preset.systems["bootstrap"].schedule.growing
    beams, default = plan.systems["more"].lattices.beams, type(plan.systems["more"])("base").lattices.beams
    assert (beams.beam, beams.most_active) == (9.0, default.most_active)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            {"systems": {"base": {"gausians": 9}}},
            "systems.base.gausians is not a setting. Did you mean gaussians",
        ),
        (
            {"systems": {"base": {"states": "many"}}},
            "systems.base.states is 'many', but must be a whole number",
        ),
        ({"systems": {"base": {"reach": 2}}}, "passes.P1 searches with quinphones"),
        ({"systems": {"base": {"start": "nothing"}}}, "base needs the system nothing"),
        ({"systems": {"bootstrap": {"start": "base"}}}, "start from each other"),
        ({"systems": {"base": {"method": "magic"}}}, "Use one of: tied-states"),
        ({"systems": {"../x": {"start": "base"}}}, "cannot name a system"),
        ({"passes": {"A": {"lattices": "B"}, "B": {"lattices": "A"}}}, "wait for each other"),
        ({"passes": {"P1": False}}, "first is P1, but there is no such pass"),
        ({"passes": {"P1": {"beams": {"beam": 10**400}}}}, "passes.P1.beams.beam is too large"),
        ({"front_end": {"rate": 100}}, "front_end: rate must be"),
        ({"systems": {"base": {"warp": True}}}, "the first pass cannot be warped"),
        ({"systems": {"base": {"splice": -1}}}, "systems.base: the frames spliced"),
    ],
)
def test_a_wrong_setting_is_named_with_its_remedy(config, message):
    with pytest.raises(InputError, match=message):
        read_plan("base", config, None)


def test_a_dropped_passs_supervisor_takes_its_place():
    passes = read_plan("gmm", {"final": "P5", "passes": {"P4": False, "CNC": False}}, None).passes
    assert passes["P5"].supervision == "P3"
    early = {"final": "P2", "passes": dict.fromkeys(["P3", "P4", "P5", "CNC"], False)}
    assert read_plan("gmm", early, None).passes["ML"].lattices == "P2"


def test_tuned_scales_never_thin_the_lattices_that_a_later_pass_rescores():
    steps = {"P1": {"beams": {"beam": 14, "lattice_beam": 7}}, "P2": {"lattices": "P1"}}
    passes = read_plan("base", {"passes": steps}, None).passes
    sharper, flatter = Scales(acoustic=1 / 8), Scales(acoustic=1 / 32)
    tuned = passes.with_tuned_scales("P1", sharper)
    assert tuned.scales == sharper
    assert (tuned.beams.beam * 8, tuned.beams.lattice_beam * 8) == (14 * 16, 7 * 16)  # in log likelihood
    assert passes.with_tuned_scales("P1", flatter).beams == passes["P1"].beams
    assert passes.with_tuned_scales("P2", sharper).beams == passes["P2"].beams
