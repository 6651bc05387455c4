"""The man pages and shell completions, made from the commands' own help: `python -m prcalc.cli.manual ROOT`."""

import inspect
import re
import sys
from pathlib import Path

import click

from prcalc import __version__
from prcalc.cli import completion, pr_calc
from prcalc.cli.base import CONTEXT, Command
from prcalc.cli.main import COMMANDS, suite

_DATE = "2026-12-25"


def commands() -> dict[str, Command]:
    """The subcommands of prcalc, by name."""
    found = {name: suite.get_command(click.Context(suite), name) for name in COMMANDS}
    return {name: command for name, command in found.items() if isinstance(command, Command)}


def generated_files() -> dict[str, str]:
    """Their texts, by path from the project's root."""
    known = commands()
    pages = {f"prcalc-{name}": _page(f"prcalc {name}", command) for name, command in known.items()}
    pages |= {"prcalc": _suite_page(known), "pr-calc": _page("pr-calc", pr_calc.COMMAND)}
    scripts = {f"share/completion/{name}": text for name, text in completion.scripts(known).items()}
    return {f"man/man1/{name}.1": text for name, text in pages.items()} | scripts


def _escaped(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq").replace("`", r"\(ga")
    text = re.sub(r"[^\x00-\x7f]", lambda found: rf"\[u{ord(found[0]):04X}]", text)
    return r"\&" + text if text.startswith(".") else text


def _prose(text: str) -> list[str]:
    return [_escaped(line) for line in click.wrap_text(" ".join(text.split()), 64).split("\n")]


def _verbatim(text: str) -> list[str]:
    return [".RS 4", ".EX", *(_escaped(line.rstrip()) for line in text.split("\n")), ".EE", ".RE"]


def _start(program: str, command: click.Command, synopsis: str) -> list[str]:
    name = program.replace(" ", "-")
    summary, *paragraphs = inspect.cleandoc(command.help or "").split("\n\n")
    lines = [f'.TH {name.upper()} 1 {_DATE} "prcalc {__version__}" "prcalc manual"', ".SH NAME"]
    lines += _prose(f"{name} - {summary[0].lower()}{summary[1:].rstrip('.')}")
    lines += [".SH SYNOPSIS", f".B {_escaped(program)}", _escaped(synopsis), ".SH DESCRIPTION", *_prose(summary)]
    for paragraph in paragraphs:
        lines += [".sp", *_verbatim(paragraph[2:])] if paragraph.startswith("\b\n") else [".PP", *_prose(paragraph)]
    return lines


def _page(program: str, command: Command) -> str:
    ctx = click.Context(command, info_name=program, **CONTEXT)  # type: ignore[arg-type]
    lines = _start(program, command, " ".join(command.collect_usage_pieces(ctx)))
    for number, (heading, params) in enumerate(command.sections(ctx).items()):
        lines.append(f".SS {_escaped(heading)}" if number else f".SH {heading.upper()}")
        for flags, text in filter(None, (param.get_help_record(ctx) for param in params)):
            lines += [".TP", rf"\fB{_escaped(flags)}\fR", *_prose(text)]
    if command.examples:
        lines += [".SH EXAMPLES", *_prose("Run these in order, in a directory made by 'prcalc examples DIR'.")]
        for purpose, line in command.examples:
            lines += [".PP", *_prose(purpose), *_verbatim(line)]
    for number, reference in enumerate(command.references):
        lines += [".PP" if number else ".SH REFERENCES", *_prose(reference)]
    return "\n".join([*lines, ".SH SEE ALSO", ".BR prcalc (1),", r".BR prcalc\-experiment (5)", ""])


def _suite_page(known: dict[str, Command]) -> str:
    lines = [*_start("prcalc", suite, "COMMAND [OPTIONS]"), ".SH COMMANDS"]
    for name, command in known.items():
        lines += [".TP", rf".BR prcalc\-{name} (1)", *_prose(command.get_short_help_str(200))]
    lines += [".SH ENVIRONMENT", ".TP", ".B PRCALC_CACHE"]
    lines += _prose("Where compiled kernels are kept; by default ~/.cache/prcalc. Unlike machines may share it.")
    return "\n".join([*lines, ".SH SEE ALSO", r".BR pr\-calc (1),", r".BR prcalc\-experiment (5)", ""])


if __name__ == "__main__":
    for relative, content in generated_files().items():
        path = Path(sys.argv[1]) / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, encoding="utf-8")
