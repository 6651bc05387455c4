"""Commands among a script's slips and a machine's faults: each works, or gives one message."""

import shutil

import click
import pytest
from support import ENV, EXAMPLES, shell

from prcalc.cli import base, messages
from prcalc.cli.manual import commands
from prcalc.errors import OptionError, PrcalcError


@pytest.fixture
def home(tmp_path):
    shutil.copy(EXAMPLES / "hnco.tab", tmp_path / "a.tab")
    return tmp_path


@pytest.mark.parametrize(
    ("tail", "status", "said"),
    [
        ("-out b.tab >&-", 0, "only the last is used"),
        (">&-", 1, "standard output: is closed"),
        ("-out b.tab 2>&-", 0, ""),
        ("-out b.tab 2>/dev/full", 0, ""),
        ("-out b.tab --log /dev/full", 0, "only the last is used"),
    ],
)
def test_streams_that_are_closed_or_full(home, tail, status, said):
    done = shell(f"prcalc convert -in other.tab -in a.tab {tail}", home, status=status)
    assert said in done.stderr and not done.stdout
    assert status or (home / "b.tab").read_text().startswith("DATA X_AXIS")


def test_a_locale_that_cannot_spell_a_name(home):
    (home / "b.csv").write_text("X_PPM (Cα),Y_PPM\n55.1,8.2\n", encoding="utf-8")
    done = shell("prcalc info b.csv", home, env=ENV | {"PYTHONIOENCODING": "latin-1"})
    assert rb"C\u03b1" in done.stdout


def run(command, *words):
    return command.main(list(words), standalone_mode=False)


def test_an_empty_name_is_wrong_usage(home, monkeypatch):
    monkeypatch.chdir(home)
    with pytest.raises(OptionError, match="-out is empty"):
        run(commands()["simulate"], "-in", "a.tab", "--experiment", str(EXAMPLES / "hnco.toml"), "--tilts", "-out", "")
    with pytest.raises(OptionError, match="a name is empty"):
        run(commands()["examples"], "")
    assert [path.name for path in home.iterdir()] == ["a.tab"]


def test_out_of_memory_names_only_options_that_the_command_has():
    @base.command("greedy")
    @click.option("--points")
    def greedy(points):
        raise MemoryError

    with pytest.raises(PrcalcError, match="out of memory; ask for less with --points, or run it"):
        run(greedy)


def test_each_table_can_have_its_own_axes():
    @base.command("two")
    @click.argument("tables", nargs=-1)
    @base.table_axes_option
    def two(tables, axes):
        return [axes.of(table) for table in tables]

    assert run(two, "d/a.list", "b.list") == [None, None]
    assert run(two, "d/a.list", "b.list", "--axes", "H,N", "--axes", "a.list=N, HN") == [["N", "HN"], ["H", "N"]]
    assert run(two, "d/a.list", "a.list", "--axes", "./d/a.list=N,HN") == [["N", "HN"], None]
    with pytest.raises(OptionError, match="given no file 'c.list'"):
        run(two, "a.list", "--axes", "c.list=N,HN")


def test_a_link_that_loops_gets_one_message_wherever_it_is_met(home):
    (home / "loop").symlink_to("loop")
    done = shell("prcalc check -in a.tab --fix loop", home, status=1)
    assert "loop" in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.parametrize("log", ["a.tab", "link", "out.tab", "set/experiment.toml", "other.ft2"])
def test_a_log_is_never_appended_to_data(home, log, monkeypatch):
    monkeypatch.chdir(home)
    (home / "link").symlink_to("a.tab")
    (home / "set").mkdir()
    (home / "set/experiment.toml").write_text("version = 1\n")
    (home / "other.ft2").write_bytes(bytes(2048))
    (home / "set/mine").write_text("started\nprcalc fit: 67 peaks\n")
    arguments = ["HNCO=a.tab", "set", "out.tab"]
    with pytest.raises(OptionError, match="name of its own"):
        messages.require_own_file(log, arguments)
    for harmless in "set/mine", "set/new", "/dev/stderr", None:
        messages.require_own_file(harmless, arguments)


def test_a_command_refuses_its_input_as_its_log(home):
    before = (home / "a.tab").read_bytes()
    assert "name of its own" in shell("prcalc info a.tab --log ./a.tab", home, status=2).stderr
    assert (home / "a.tab").read_bytes() == before
