"""Turning an experiment file into cases. Every mistake shows here, before anything runs."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from rf_localization.core.errors import InputError, unknown
from rf_localization.core.parameters import describe
from rf_localization.estimators.registry import DEFAULT_METHOD
from rf_localization.evaluation.experiments.definition import (
    Definition,
    Variant,
    entries,
    read_definitions,
)
from rf_localization.evaluation.experiments.formulas import fill_in
from rf_localization.evaluation.experiments.measures import METRICS, Scoring
from rf_localization.evaluation.experiments.sources import Simulated
from rf_localization.evaluation.experiments.study import Case, Study, Task
from rf_localization.evaluation.oracles import ORACLES, parameters_of
from rf_localization.io.bundled import find_file
from rf_localization.io.schema import build
from rf_localization.io.yaml_tree import Tree, read_tree
from rf_localization.sim.scenario import Scenario, scenario_from

MAX_CASES = 10_000
MAX_TRIALS = 1_000_000
_RESERVED = {"method": "list the methods under `methods`", "seed": "use `seeds` and --first-seed"}
_COLUMNS = {"study", "time", "unit", "problem", "metric", "seeds", "mean", "low", "high", *METRICS}

Changes = Sequence[tuple[str, Tree]]


@dataclass(frozen=True)
class Choice:
    """What the command line changes about an experiment. Empty means as written."""

    studies: Collection[str] = ()
    methods: Collection[str] = ()
    seeds: int | None = None
    first_seed: int = 0
    quick: bool = False


class _Scenarios:
    """Finds a scenario that is written in place, is beside the experiment's file, or is bundled."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[str, Tree] = {}

    def find(self, tree: Tree) -> Tree:
        if not isinstance(tree.value, str):
            return tree
        if tree.value not in self._read:
            path = Path(tree.value)
            beside = self._folder / path
            try:
                found = find_file("scenario", beside if path.suffix or path.parent.name else path)
            except InputError as error:
                raise tree.fail(str(error)) from None
            self._read[tree.value] = read_tree(found)
        return self._read[tree.value]


def plan_experiment(path: Path, choice: Choice) -> list[Study]:
    definitions = read_definitions(path, quick=choice.quick)
    for name in choice.studies:
        if name not in definitions:
            raise InputError(unknown("study", name, definitions))
    chosen = {name: definitions[name] for name in choice.studies or definitions}
    labels = {str(listed.value): None for study in chosen.values() for listed in study.methods}
    for name in choice.methods:
        if name not in labels:
            raise InputError(unknown("method of this experiment", name, labels))
    scenarios = _Scenarios(path.parent)
    studies = [_study(name, study, scenarios, choice) for name, study in chosen.items()]
    total = sum(len(case.seeds) for study in studies for case in study.cases)
    if total > MAX_TRIALS:
        raise InputError(f"{path} asks for {total:,} trials, and the limit is {MAX_TRIALS:,}")
    return [study for study in studies if study.cases]


def _study(name: str, definition: Definition, scenarios: _Scenarios, choice: Choice) -> Study:
    axes = {axis: _steps(axis, tree) for axis, tree in definition.sweep.items()}
    if math.prod(map(len, axes.values())) * len(definition.methods) > MAX_CASES:
        raise definition.methods[0].fail(f"points times methods may be at most {MAX_CASES:,}")
    seeds = range(choice.first_seed, choice.first_seed + (choice.seeds or definition.seeds))
    cases = []
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        changes = [*definition.set.items()]
        changes += [change for axis, value in point.items() for change in axes[axis][value]]
        _check_parameters(definition, changes)
        for listed in definition.methods:
            label = str(listed.value)
            if choice.methods and label not in choice.methods:
                continue
            variant = definition.variants.get(label, Variant())
            task = _task(definition, scenarios, variant.method or listed, changes, variant)
            own_seeds = seeds if choice.seeds else seeds[: variant.seeds]
            cases.append(Case(point, label, task, own_seeds, definition.unit))
    timed = {case.task.scoring.over_time for case in cases}
    if len(timed) > 1:
        raise definition.methods[0].fail("score.over_time must be the same for a whole study")
    names = ["time"] * any(timed) + list(axes)
    return Study(name, definition.description, names, definition.metrics, cases, definition.lines)


def _steps(axis: str, tree: Tree) -> dict[str, Changes]:
    """An axis is one key with a list of values, or named steps that each set several keys."""
    if axis in _RESERVED:
        raise tree.fail(f"{axis} cannot be swept; {_RESERVED[axis]}")
    if axis in _COLUMNS:
        raise tree.fail(f"an axis cannot be called {axis!r}: that is a column of the results")
    if isinstance(tree.value, str) or not tree.value:
        raise tree.fail(f"sweep.{axis} must be a list of values, or named steps")
    if isinstance(tree.value, dict):
        return {name: [*entries(step, name).items()] for name, step in tree.value.items()}
    steps: dict[str, Changes] = {_text(value): [(axis, value)] for value in tree.value}
    if len(steps) < len(tree.value):
        raise tree.fail(f"sweep.{axis} lists a value twice")
    return steps


def _text(tree: Tree) -> str:
    if isinstance(tree.value, dict):
        return ", ".join(f"{key}: {_text(item)}" for key, item in tree.value.items())
    if isinstance(tree.value, list):
        return f"[{', '.join(map(_text, tree.value))}]"
    return "none" if tree.value is None else tree.value


def _check_parameters(definition: Definition, changes: Changes) -> None:
    """A parameter goes to each method that has it, and at least one must."""
    wanted = _parameters(changes)
    known: dict[str, object] = {}
    for listed in definition.methods:
        if wanted.keys() <= known.keys():
            return
        method = definition.variants.get(str(listed.value), Variant()).method or listed
        known.update(describe(_schema(method)))
    for name, value in wanted.items():
        if name not in known:
            raise value.fail(unknown("parameter", name, known))


def _task(
    definition: Definition, scenarios: _Scenarios, method: Tree, shared: Changes, variant: Variant
) -> Task:
    changes = _resolve(definition, [*shared, *variant.set.items()])
    scoring = Tree({}, method.origin)
    overrides = {}
    tree = definition.scenario
    for key, value in changes:
        section, _, rest = key.partition(".")
        if key == "scenario":
            tree = value
        elif section == "score":
            scoring = scoring.with_value(rest, value) if rest else value
        elif section != "parameters":
            overrides[key] = value
    scenario = scenario_from(scenarios.find(tree), overrides)

    infos = describe(_schema(method))
    written = scenario.parameters if scenario.method == method.value else {}
    parameters = {name: infos[name].convert(value) for name, value in written.items()}
    for name, value in _parameters(changes).items():
        if name in infos:
            try:
                parameters[name] = infos[name].convert(value.plain())
            except InputError as error:
                raise value.fail(str(error)) from None
        elif name in _parameters([*variant.set.items()]):
            raise value.fail(unknown(f"parameter of {method.value}", name, infos))

    source = Simulated(replace(scenario, method=DEFAULT_METHOD, parameters={}))
    extras = tuple(sorted({METRICS[name].extra for name in definition.metrics} - {""}))
    task = Task(source, str(method.value), parameters, build(Scoring, scoring, "score."), extras)
    _check_motion(task, source.scenario, tree)
    _check_range(task, definition.unit, tree)
    return task


def _resolve(definition: Definition, changes: Changes) -> Changes:
    """The changes to things other than variables, in order and with formulas worked out."""
    given = dict(changes)
    variables: dict[str, Tree] = {}
    for name, default in definition.variables.items():
        variables[name] = fill_in(given.get(name, default), variables)
    for key, advice in _RESERVED.items():
        if key in given:
            raise given[key].fail(f"{key} cannot be set; {advice}")
    ordered = [("scenario", definition.scenario)]
    ordered += [(f"score.{key}", value) for key, value in definition.score.items()]
    ordered += [(key, value) for key, value in changes if key not in variables]
    last = {key: place for place, (key, _) in enumerate(ordered)}
    return [
        (key, fill_in(ordered[last[key]][1], variables))
        for key in sorted(last, key=last.__getitem__)
    ]


def _parameters(changes: Changes) -> Mapping[str, Tree]:
    found = {}
    for key, value in changes:
        section, _, name = key.partition(".")
        if section == "parameters":
            found.update({name: value} if name else entries(value, key))
    return found


def _schema(method: Tree) -> type:
    try:
        return parameters_of(str(method.value))
    except InputError as error:
        raise method.fail(str(error)) from None


def _check_range(task: Task, unit: str, tree: Tree) -> None:
    if task.source.settings.range is not None:
        return
    if unit == "R":
        raise tree.fail("a radio of unlimited range has no R to measure in; set `unit: m`")
    if task.method in ORACLES or {"routing", "target", "pursuit"} & set(task.extras):
        raise tree.fail("oracles, routing, targets and pursuit need a radio of limited range")


def _check_motion(task: Task, scenario: Scenario, tree: Tree) -> None:
    if not scenario.settings.tracking:
        if task.scoring.over_time:
            raise tree.fail("score.over_time needs a scenario whose devices move")
        return
    if (task.scoring.after or -1) >= (scenario.steps - 1) * scenario.period:
        raise tree.fail("score.after leaves no step of this scenario to score")
    static_only = [name for name, metric in METRICS.items() if metric.extra in task.extras]
    static_only = [name for name in static_only if METRICS[name].extra != "traffic"]
    static_only += [task.method] * (task.method in ORACLES)
    if static_only:
        raise tree.fail(f"{static_only[0]} needs a scenario whose devices stay still")
