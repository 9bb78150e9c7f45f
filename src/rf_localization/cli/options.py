"""Options that several commands share."""

from collections.abc import Sequence

import click

from rf_localization.io.yaml_tree import parse_tree


def assignments(
    context: click.Context, option: click.Parameter, given: Sequence[str]
) -> dict[str, str]:
    """The callback of a repeatable KEY=VALUE option."""
    values = {}
    for text in given:
        key, sign, value = text.partition("=")
        if not (sign and key.strip()):
            raise click.BadParameter(f"{text!r} is not KEY=VALUE")
        values[key.strip()] = value.strip()
    return values


def _yaml_assignments(
    context: click.Context, option: click.Parameter, given: Sequence[str]
) -> dict[str, object]:
    """As `assignments`, where a value may also be a list or a mapping in YAML."""
    return {
        key: parse_tree(text, f"--set {key}") if text.startswith(("[", "{")) else text
        for key, text in assignments(context, option, given).items()
    }


SCENARIO_CHANGES = click.option(
    "--set",
    "changes",
    multiple=True,
    callback=_yaml_assignments,
    metavar="KEY=VALUE",
    help="Replaces any value of a scenario, as in radio.range=25; repeatable.",
)
METHOD_PARAMETERS = click.option(
    "--set",
    "parameters",
    multiple=True,
    callback=assignments,
    metavar="KEY=VALUE",
    help="A parameter of the method; repeatable.",
)
