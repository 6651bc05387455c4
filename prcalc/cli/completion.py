"""Completion scripts for bash, zsh and tcsh. They are static, so that a key press does not start Python."""

from collections.abc import Mapping

import click

from prcalc.cli.base import CONTEXT, Command

_MADE = "# Completion of prcalc for {}. Made by 'make man'; do not edit."


def scripts(commands: Mapping[str, Command]) -> dict[str, str]:
    """By file name."""
    flags: dict[str, list[str]] = {}
    choices: dict[str, list[str]] = {}
    for name, command in commands.items():
        sections = command.sections(click.Context(command, **CONTEXT))  # type: ignore[arg-type]
        params = [param for section in sections.values() for param in section]
        flags[name] = list(dict.fromkeys(min(param.opts, key=len) for param in params))
        for param in params:
            if isinstance(param.type, click.Choice):
                choices[param.opts[0]] = list(dict.fromkeys([*choices.get(param.opts[0], ()), *param.type.choices]))
    return {"prcalc.bash": _bash(flags, choices), "_prcalc": _zsh(flags, choices), "prcalc.tcsh": _tcsh(flags, choices)}


def _cases(subject: str, words: Mapping[str, list[str]]) -> list[str]:
    return [
        f"  case {subject} in",
        *(f"    {key}) words='{' '.join(them)}' ;;" for key, them in words.items()),
        "  esac",
    ]


def _choose(flags: Mapping[str, list[str]], choices: Mapping[str, list[str]]) -> list[str]:
    """Sets `words` from `command`, `before`, `word` and `place`; left empty, files are offered."""
    return [
        *_cases('"$command"', flags),
        '  [[ $word == -* ]] || words=""',
        *_cases('"$before"', choices),
        f"  (( place == 1 )) && words='{' '.join(flags)}'",
    ]


def _bash(flags: Mapping[str, list[str]], choices: Mapping[str, list[str]]) -> str:
    lines = [
        _MADE.format("bash"),
        "_prcalc() {",
        '  local command=${COMP_WORDS[1]} word=$2 before=$3 place=$COMP_CWORD words=""',
        *_choose(flags, choices),
        '  COMPREPLY=($(compgen -W "$words" -- "$word"))',
        "}",
        "complete -o default -F _prcalc prcalc",
    ]
    return "\n".join([*lines, ""])


def _zsh(flags: Mapping[str, list[str]], choices: Mapping[str, list[str]]) -> str:
    lines = [
        "#compdef prcalc",
        _MADE.format("zsh"),
        'local command=$words[2] word=$words[CURRENT] before=$words[CURRENT-1] place=$((CURRENT - 1)) offer=""',
        *(line[2:].replace("words=", "offer=") for line in _choose(flags, choices)),
        "if [[ -n $offer ]]; then compadd -- ${=offer}; else _files; fi",
    ]
    return "\n".join([*lines, ""])


def _tcsh(flags: Mapping[str, list[str]], choices: Mapping[str, list[str]]) -> str:
    """Its rules cannot look back at the subcommand, so the flags of all are offered."""
    every = sorted({flag[1:] for own in flags.values() for flag in own})
    rules = [f"p/1/({' '.join(flags)})/", *(f"n/{flag}/({' '.join(words)})/" for flag, words in choices.items())]
    rules += [f"c/-/({' '.join(every)})/", "n/*/f/"]
    return "\n".join([_MADE.format("tcsh"), " \\\n  ".join(["complete prcalc", *(f"'{rule}'" for rule in rules)]), ""])
