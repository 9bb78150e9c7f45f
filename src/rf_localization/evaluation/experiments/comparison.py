"""Every method on scenarios and on folders of measurements, as one table."""

from collections.abc import Mapping, Sequence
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
METRICS = ("mean_error", "placed", "coverage")


def plan_comparison(
    sources: Sequence[str],
    told: Mapping[str, Settings],
    methods: Sequence[str],
    seeds: range,
    *,
    redraw_anchors: bool = False,
) -> list[Study]:
    """`told` has the settings of each source that is a folder; the others are scenarios."""
    for method in methods:
        find_estimator(method)
    simulated: list[Case] = []
    recorded: list[Case] = []
    names: dict[str, str] = {}
    for source in sources:
        name = Path(source).resolve().name if source in told else Path(source).stem
        if names.setdefault(name, source) != source:
            raise InputError(f"{names[name]} and {source} have one name; rename one of them")
        if source not in told:
            simulated += _scenario_cases(name, source, methods, seeds)
            continue
        data = Recorded.open(Path(source), told[source])
        recorded += _data_cases(name, data, methods, seeds[:1])
        if redraw_anchors and data.static:
            redrawn = replace(data, redraw_anchors=True)
            recorded += _data_cases(f"{name} redrawn", redrawn, methods, seeds)
    if redraw_anchors and not any(case.point[AXIS] not in names for case in recorded):
        raise InputError("--redraw-anchors needs a folder of data in which nothing moves")
    studies = [
        Study("scenarios", "Simulated networks", [AXIS], METRICS, simulated),
        Study("data", "Measured networks", [AXIS], METRICS, recorded),
    ]
    return [study for study in studies if study.cases]


def _scenario_cases(name: str, source: str, methods: Sequence[str], seeds: range) -> list[Case]:
    scenario = replace(load_scenario(source), method=DEFAULT_METHOD, parameters={})
    scoring = Scoring(after=_settling_time(name, scenario))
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
    return [
        Case({AXIS: name}, method, Task(data, method, {}, Scoring()), seeds, "m")
        for method in methods
    ]


def comparison_tables(summaries: Sequence[Summary]) -> dict[str, list[list[str]]]:
    """By title: a header, then a row for each method, with a column for each source."""
    lines = {(line.method, line.point[AXIS]): line for line in summaries}
    methods = list(dict.fromkeys(line.method for line in summaries))
    units = {line.point[AXIS]: line.unit for line in summaries}
    views = [
        (f"Mean error ({unit}) ± its 95 % interval", _error, [s for s in units if units[s] == unit])
        for unit in dict.fromkeys(units.values())
    ]
    views.append(("Devices placed (%) / truth inside the 95 % ellipse (%)", _shares, list(units)))
    return {
        title: [
            ["method", *sources],
            *([method, *(cell(lines[method, name]) for name in sources)] for method in methods),
        ]
        for title, cell, sources in views
    }


def as_markdown(table: Sequence[Sequence[str]]) -> str:
    header, *rows = ([cell.replace("|", "\\|") for cell in row] for row in table)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _error(line: Summary) -> str:
    """A mean over part of the devices says so, since those left out are the hardest."""
    if line.problem:
        return line.problem.partition(":")[0]
    error, placed = line.metrics["mean_error"], line.metrics["placed"].mean
    if not error.seeds:
        return "none placed"
    digits = 3 if line.unit == "R" and error.mean < 0.3 else 2
    spread = f" ±{error.high - error.mean:.{digits}f}" if error.seeds > 1 else ""
    return f"{error.mean:.{digits}f}{spread}" + (
        f" ({_percent(placed)} %)" if placed < 0.95 else ""
    )


def _shares(line: Summary) -> str:
    if line.problem or not line.metrics["mean_error"].seeds:
        return "-"
    return f"{_percent(line.metrics['placed'].mean)} / {line.metrics['coverage'].mean * 100:.0f}"


def _percent(share: float) -> int:
    """Rounded down, so that 100 means all."""
    return int(100 * share + 1e-9)
