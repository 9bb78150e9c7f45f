"""Every method on scenarios and on folders of measurements, as studies to run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from rf_localization.core.errors import InputError
from rf_localization.core.settings import Settings
from rf_localization.estimators.registry import DEFAULT_METHOD, find_estimator
from rf_localization.evaluation.experiments.measures import Scoring
from rf_localization.evaluation.experiments.sources import Recorded, Simulated
from rf_localization.evaluation.experiments.study import Case, Study, Task
from rf_localization.evaluation.experiments.summary import Summary
from rf_localization.sim.scenario import Scenario, load_scenario

STANDARD = (
    "open",
    "hole",
    "c-shape",
    "fading",
    "perimeter",
    "two-corner",
    "loud-anchors",
    "mobile",
)
SETTLING_STEPS = 20  # of a simulated track, which by default are not scored
AXIS = "source"
METRICS = ("mean_error", "placed", "coverage", "ellipse_size")
NO_AREA = " (no area)"  # after the name of a folder that is scored without its area


def plan_comparison(
    sources: Sequence[str],
    told: Mapping[str, Settings],
    methods: Sequence[str],
    seeds: range,
    *,
    redraw_anchors: bool = False,
    areas: Mapping[str, str] | None = None,
    changes: Mapping[str, object] | None = None,
) -> list[Study]:
    """`told` has the settings of each source that is a folder; the others are scenarios.

    `areas` says by folder whether it is scored "with" its area (the default), "without", or "both".
    `changes` replaces values of every scenario.
    """
    for method in methods:
        find_estimator(method)
    simulated: list[Case] = []
    recorded: list[Case] = []
    names: dict[str, str] = {}
    any_redrawn = False
    for source in sources:
        name = Path(source).resolve().name if source in told else Path(source).stem
        if names.setdefault(name, source) != source:
            raise InputError(f"{names[name]} and {source} have one name; rename one of them")
        if source not in told:
            simulated += _scenario_cases(name, load_scenario(source, changes), methods, seeds)
            continue
        data = Recorded.open(Path(source), told[source])
        forms = [(name, data, seeds[:1])]
        if redraw_anchors and data.static:
            forms.append((f"{name} redrawn", replace(data, redraw_anchors=True), seeds))
            any_redrawn = True
        use = (areas or {}).get(source, "with") if data.settings.area else "with"
        for label, form, own_seeds in forms:
            if use != "without":
                recorded += _data_cases(label, form, methods, own_seeds)
            if use != "with":
                unbounded = replace(form, settings=replace(form.settings, area=None))
                recorded += _data_cases(label + NO_AREA, unbounded, methods, own_seeds)
    if redraw_anchors and not any_redrawn:
        raise InputError("--redraw-anchors needs a folder of data in which nothing moves")
    studies = [
        Study("scenarios", "Simulated networks", [AXIS], METRICS, simulated),
        Study("data", "Measured networks", [AXIS], METRICS, recorded),
    ]
    return [study for study in studies if study.cases]


def _scenario_cases(
    name: str, scenario: Scenario, methods: Sequence[str], seeds: range
) -> list[Case]:
    scenario = replace(scenario, method=DEFAULT_METHOD, parameters={})
    scoring = Scoring(after=_settling_time(name, scenario), clip=True)
    unit = "m" if scenario.settings.range is None else "R"
    return [
        Case({AXIS: name}, method, Task(Simulated(scenario), method, {}, scoring), seeds, unit)
        for method in methods
    ]


def _settling_time(name: str, scenario: Scenario) -> float | None:
    if not scenario.settings.tracking:
        return None
    if scenario.score_after is None:
        return SETTLING_STEPS * scenario.period if scenario.steps > 2 * SETTLING_STEPS else None
    if scenario.score_after >= (scenario.steps - 1) * scenario.period:
        raise InputError(f"{name}: score_after leaves no step to score; lengthen the duration")
    return scenario.score_after


def _data_cases(name: str, data: Recorded, methods: Sequence[str], seeds: range) -> list[Case]:
    scoring = Scoring(clip=data.settings.area is not None)
    return [
        Case({AXIS: name}, method, Task(data, method, {}, scoring), seeds, "m")
        for method in methods
    ]


def scored_otherwise(summaries: Iterable[Summary]) -> list[str]:
    """The methods with results from a release that neither clipped nor sized ellipses."""

    def seeds(line: Summary, metric: str) -> int:
        return line.metrics[metric].seeds if metric in line.metrics else 0

    old = (line for line in summaries if seeds(line, "ellipse_size") < seeds(line, "mean_error"))
    return list(dict.fromkeys(line.method for line in old))
