"""Options for processing an axis. Those that name axes are repeated or joined by commas: `--flip N,CO`."""

from collections.abc import Callable
from typing import Any

import click

from prcalc.cli.base import F

window_option = click.option(
    "--window", metavar="NAME,Q1,...", show_default="SP,0.5,0.98,1", help="SP, EM, GM, GMB or none, as in nmrPipe."
)


def _parts(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",")]


def labels_option(flag: str, help: str) -> Callable[[F], F]:
    """Gives a list of labels."""
    return click.option(flag, metavar="LABELS", multiple=True, callback=_parts, help=help)


def values_option(flag: str, what: str, kind: click.ParamType, help: str) -> Callable[[F], F]:
    """Gives a dictionary from label to value."""

    def pairs(ctx: click.Context, param: click.Parameter, values: tuple[str, ...]) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for part in _parts(ctx, param, values):
            label, _, value = (word.strip() for word in part.partition("="))
            if not label or not value:
                raise click.BadParameter(f"write '{part}' as LABEL={what}.")
            if label.lower() in map(str.lower, found):
                raise click.BadParameter(f"axis {label} is named twice.")
            found[label] = kind.convert(value, param, ctx)
        return found

    return click.option(flag, metavar=f"LABEL={what}", multiple=True, callback=pairs, help=help)
