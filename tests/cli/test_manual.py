"""The man pages, their examples, the completions, and the links and flags of the manual."""

import os
import pty
import re
import select
import shutil
import subprocess
import sys

import pytest
from support import EXAMPLES, ROOT, needs_program, shell
from support.interface import flags
from support.manual import FENCED, PAGES, blocks

import prcalc
from prcalc.cli import pr_calc
from prcalc.cli.main import COMMANDS
from prcalc.cli.manual import commands, generated_files

COMPLETION = ROOT / "share/completion"


def test_pages_and_completions_have_not_drifted_from_the_help():
    made = generated_files()
    stale = [name for name, text in made.items() if not (ROOT / name).exists() or (ROOT / name).read_text() != text]
    assert not stale, "run 'make man'"
    assert {f"man/man1/{path.name}" for path in (ROOT / "man/man1").iterdir()} <= set(made)


@needs_program("mandoc")
def test_pages_are_clean_under_mandoc():
    done = subprocess.run(["mandoc", "-T", "lint", *(ROOT / "man").glob("*/*")], capture_output=True, text=True)
    assert (done.stdout, done.returncode) == ("", 0)


@pytest.mark.parametrize("name", [*COMMANDS, "pr-calc"])
def test_the_examples_run(name, tmp_path):
    command = pr_calc.COMMAND if name == "pr-calc" else commands()[name]
    assert command.examples
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    for _, line in command.examples:
        shell(f"set -e\n{line}", tmp_path / "examples")


def test_the_api_page_runs_and_names_all_that_is_public(tmp_path, monkeypatch):
    page = (ROOT / "share/doc/api.md").read_text()
    assert [name for name in prcalc.__all__ if not re.search(rf"`{name}\b", page) or not getattr(prcalc, name)] == []
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("python"):
        exec(block, names)
    assert 60 < len(names["peaks"]) < 75


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.*)", FENCED.sub("", PAGES[page]), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_a_file_and_a_heading_and_the_readme_to_every_page():
    links = {
        (page.name, (page.parent / (name or page.name)).resolve(), anchor)
        for page, text in PAGES.items()
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", text)
    }
    assert [(name, to, at) for name, to, at in links if not to.exists() or (at and at not in anchors(to))] == []
    assert {to for name, to, _ in links if name == "README.md"} >= set(PAGES) - {ROOT / "README.md"}


def test_the_pages_that_messages_help_and_scripts_name_are_there():
    pages = {page.name: page for page in PAGES}
    places = "prcalc/**/*.py", "prcalc/**/*.toml", "man/*/*", "share/**/*.py", "share/**/*sh", "tests/benchmarks/*.py"
    named = {
        (path.name, name, anchor)
        for path in [*PAGES, *(path for place in places for path in ROOT.glob(place))]
        for name, anchor in re.findall(r"([\w-]+\.md)\b#?([\w-]*)", path.read_text().replace("\\-", "-"))
    }
    lost = [(path, name, at) for path, name, at in named if name not in pages or at not in {"", *anchors(pages[name])}]
    assert lost == [] and ("import_.py", "raw-data.md", "") in named


def test_the_flags_in_the_manuals_sentences_are_those_of_their_command():
    known = {name: set(flags(command)) for name, command in commands().items()}
    of_any = set().union(*known.values(), ["--array"])  # that one is sbatch's
    unknown = [
        (page.name, span)
        for page, text in PAGES.items()
        for span in re.findall(r"`([^`]+)`", FENCED.sub("", text))
        if not set(re.findall(r"--[a-z][\w-]*", span)) <= known.get(span.split()[0], of_any)
    ]
    assert unknown == []


def test_help_imports_no_numerics():
    code = "import sys, prcalc.cli.main as m\nsys.argv[1:] = ['-help']\ntry: m.main()\nfinally: print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert set(COMMANDS) <= set(printed) and not {"numpy", "nmrglue", "numba", "scipy", "rich"} & set(printed)


def test_no_one_letter_flag_swallows_a_typo_of_a_common_one():
    flags = {flag for command in commands().values() for param in command.params for flag in param.opts}
    assert not flags & {"-i", "-o", "-v", "-h"}


@pytest.mark.parametrize(
    ("typed", "offered"), [("rec", "reconstruct"), ("peaks --thr", "--threshold"), ("reconstruct --method hb", "hblv")]
)
def test_bash_completes(tmp_path, typed, offered):
    words = ["prcalc", *typed.split()]
    line = f"COMP_WORDS=({' '.join(words)}); COMP_CWORD={len(words) - 1}; _prcalc prcalc {words[-1]} {words[-2]}"
    assert shell(f". {COMPLETION}/prcalc.bash; {line}; echo ${{COMPREPLY[@]}}", tmp_path).stdout.split() == [
        offered.encode()
    ]


def after_tab(program, setup, typed, cwd):
    """What an interactive shell on a terminal makes of `typed` and a tab."""

    ours, theirs = pty.openpty()
    options = {"stdin": theirs, "stdout": theirs, "stderr": theirs, "cwd": cwd, "start_new_session": True}
    process = subprocess.Popen(program, env={**os.environ, "TERM": "vt100", "HOME": str(cwd)}, **options)
    seen = b""
    try:
        for keys, marker in (
            (f"{setup}; echo RE''ADY\n", rb"READY.*PROMPT"),
            (f"{typed}\t\x01echo BEGIN \x05 E''ND\n", rb"BEGIN[^\r\n]* END"),
        ):
            os.write(ours, keys.encode())
            while not (found := re.search(marker, seen, re.DOTALL)):
                assert select.select([ours], [], [], 60)[0], seen
                seen += os.read(ours, 4096)
    finally:
        process.kill()
        process.wait()
        os.close(ours)
        os.close(theirs)
    return found[0].decode().split()[1:-1]


@needs_program("zsh", "tcsh")
@pytest.mark.parametrize(
    ("program", "setup"),
    [
        ("zsh -f -i", f"bindkey -e; fpath=({COMPLETION} $fpath); autoload compinit; compinit -u -D; PS1=PRO''MPT"),
        ("tcsh -f -i", f"set edit; bindkey -e; source {COMPLETION}/prcalc.tcsh; set prompt=PRO''MPT"),
    ],
    ids=["zsh", "tcsh"],
)
def test_zsh_and_tcsh_complete(tmp_path, program, setup):
    completed = after_tab(program.split(), setup, "prcalc recon\t--meth\thb", tmp_path)
    assert completed == ["prcalc", "reconstruct", "--method", "hblv"]
