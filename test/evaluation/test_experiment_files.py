import math

import pytest
from support.sweeps import SMALL, plan

from rf_localization.core.errors import InputError
from rf_localization.evaluation.experiments.planning import Choice, plan_experiment
from rf_localization.io.bundled import bundled_names, find_file


def scenarios(study):
    return [case.task.source.scenario for case in study.cases]


def test_axes_multiply_and_reach_the_scenario(tmp_path):
    text = "methods: [dv-hop]\nsweep: {radio.range: [15, 25], devices.node.count: [10, 20]}"
    [study] = plan(tmp_path, text)
    found = [(s.radio.range, s.devices["node"].count) for s in scenarios(study)]
    assert found == [(15, 10), (15, 20), (25, 10), (25, 20)]


def test_a_named_step_sets_several_keys(tmp_path):
    text = """
methods: [dv-hop]
sweep:
  radio:
    clean: {}
    noisy: {radio.model: log-distance, radio.noise: 4}
"""
    [study] = plan(tmp_path, text)
    assert [case.point["radio"] for case in study.cases] == ["clean", "noisy"]
    assert [scenario.radio.noise for scenario in scenarios(study)] == [0, 4]


def test_formulas_follow_swept_variables(tmp_path):
    text = """
methods: [dv-hop]
variables: {density: 1, discs: =50**2 / (pi * 20**2)}
set: {devices.node.count: =round(density * discs)}
sweep: {density: [10, 30]}
"""
    [study] = plan(tmp_path, text)
    counts = [scenario.devices["node"].count for scenario in scenarios(study)]
    assert counts == [round(62.5 / math.pi), round(187.5 / math.pi)]


def test_a_parameter_goes_only_to_the_methods_that_have_it(tmp_path):
    [study] = plan(tmp_path, "methods: [dv-hop, tcrl]\nsweep: {parameters.sigma: [0.5, 1]}")
    hop, first, same_hop, second = (case.task for case in study.cases)
    assert (first.parameters, second.parameters) == ({"sigma": 0.5}, {"sigma": 1})
    assert hop.digest == same_hop.digest
    assert first.digest != second.digest


def test_a_variant_has_the_last_word_and_fewer_seeds_unless_seeds_are_asked_for(tmp_path):
    text = """
methods: [dv-hop, far]
sweep: {radio.range: [15]}
variants: {far: {method: dv-hop, set: {radio.range: 40}, seeds: 3}}
"""
    [study] = plan(tmp_path, text)
    assert [scenario.radio.range for scenario in scenarios(study)] == [15, 40]
    assert [case.seeds for case in study.cases] == [range(10), range(3)]
    [study] = plan(tmp_path, text, seeds=5, first_seed=100)
    assert [case.seeds for case in study.cases] == [range(100, 105)] * 2


def test_a_study_adds_to_the_settings_above_it(tmp_path):
    text = """
methods: [dv-hop]
set: {radio.range: 30, radio.loss: 0.1}
studies: {plain: {}, lossy: {set: {radio.loss: 0.5}}}
"""
    radios = [scenarios(study)[0].radio for study in plan(tmp_path, text)]
    assert [(radio.range, radio.loss) for radio in radios] == [(30, 0.1), (30, 0.5)]


def test_quick_keeps_the_ends_of_each_list_and_two_seeds(tmp_path):
    text = "methods: [dv-hop]\nsweep: {radio.range: [15, 20, 25]}\nquick: {set: {radio.loss: 0.2}}"
    [study] = plan(tmp_path, text, quick=True)
    assert [(s.radio.range, s.radio.loss) for s in scenarios(study)] == [(15, 0.2), (25, 0.2)]
    assert study.cases[0].seeds == range(2)


def test_a_scenario_file_is_found_beside_the_experiment_and_keeps_its_parameters(tmp_path):
    (tmp_path / "site.yaml").write_text(
        "area: [0, 0, 9, 9]\ndevices: {a: {count: 5}}\nmethod: tcrl\nparameters: {restarts: 2}"
    )
    [study] = plan(tmp_path, "methods: [tcrl, dv-hop]", "scenario: site.yaml")
    assert [case.task.parameters for case in study.cases] == [{"restarts": 2}, {}]


@pytest.mark.parametrize(
    ("second_line", "complaint"),
    [
        ("sweeps: {}", "did you mean 'sweep'"),
        ("sweep: {radio.rang: [1]}", "did you mean 'range'"),
        ("sweep: {radio.range: [10, -1]}", "radio.range must be at least"),
        ("sweep: {radio.range: 10}", "must be a list"),
        ("sweep: {radio.range: [10, 10]}", "twice"),
        ("sweep: {seed: [1, 2]}", "use `seeds`"),
        ("sweep: {time: {a: {}}}", "column of the results"),
        ("sweep: {parameters.samples: [5]}", "unknown parameter 'samples'"),
        ("sweep: {parameters.max_anchors: [1]}", "at least 3"),
        ("sweep: {scenario: [opne]}", "did you mean 'open'"),
        ("variants: {dv-hop: {set: {parameters.sigma: 1}}}", "parameter of dv-hop"),
        ("variants: {dv-hop: {method: dvhop}}", "did you mean 'dv-hop'"),
        ("metrics: [mean_eror]", "did you mean 'mean_error'"),
        ("lines: colour", "unknown axis 'colour'"),
        ("variables: {devices: 3}", "name of a setting"),
        ("seeds: 0", "at least 1"),
        ("score: {area: [5, 5, 0, 0]}", "each minimum the lower"),
        ("studies: {../up: {}}", "names a file"),
        ("set: {radio.range: =2 * reach}", "unknown variable 'reach'"),
        ("set: {radio.range: =1 / 0}", "division by zero"),
        ("set: {radio.range: =9 ** 9 ** 9}", "range error"),
        ("set: {radio.range: =2 +}", "cannot read the formula"),
        ("set: {radio.range: =len(pi)}", "only numbers, variables"),
    ],
)
def test_a_mistake_names_its_line_and_its_cause(tmp_path, second_line, complaint):
    with pytest.raises(InputError, match=f"sweep.yaml, line 2: .*{complaint}"):
        plan(tmp_path, f"methods: [dv-hop]\n{second_line}")


@pytest.mark.parametrize(
    ("text", "scenario", "complaint"),
    [
        ("methods: [dv-hop]\nscore: {over_time: true}", SMALL, "devices move"),
        ("methods: [dv-hop]\nmetrics: [delivery]", "scenario: mobile", "delivery needs"),
        ("methods: [perfect-pit]", "scenario: mobile", "perfect-pit needs"),
        ("methods: [dv-hop]\nscore: {after: 60}", "scenario: mobile", "leaves no step"),
        ("methods: [dv-hop]", "scenario: room", "no R to measure in"),
    ],
)
def test_scoring_that_cannot_fit_the_scenario_is_refused(tmp_path, text, scenario, complaint):
    with pytest.raises(InputError, match=complaint):
        plan(tmp_path, text, scenario)


@pytest.mark.parametrize("name", bundled_names("experiment"))
def test_each_bundled_experiment_has_joint_and_a_shorter_quick_form(name):
    path = find_file("experiment", name)
    full, quick = (
        [case for study in plan_experiment(path, Choice(quick=quick)) for case in study.cases]
        for quick in (False, True)
    )
    assert "joint" in {case.label for case in quick}
    assert 2 * sum(len(case.seeds) for case in quick) < sum(len(case.seeds) for case in full)
