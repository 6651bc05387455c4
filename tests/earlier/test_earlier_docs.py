"""The examples and recipes of earlier releases, run as their docs had them: `make test-earlier`."""

import shutil

import pytest
from support import EXAMPLES, shell
from support.interface import interface, releases


def changed_examples(kind):
    """Those that are still in today's docs are run by the tests of the manual."""
    today = [set(blocks) for blocks in interface()[kind].values()]
    found = {
        tuple(blocks): f"{release} {name}"
        for release, shown in releases().items()
        for name, blocks in shown[kind].items()
        if not any(set(blocks) <= shown_today for shown_today in today)
    }
    return [pytest.param(blocks, id=name) for blocks, name in found.items()]


@pytest.mark.parametrize("blocks", changed_examples("shell"))
def test_earlier_commands_run(tmp_path, blocks):
    if not blocks[0].startswith("prcalc examples"):
        shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    for block in blocks:
        shell(f"set -e\n{block}", tmp_path)


@pytest.mark.parametrize("blocks", changed_examples("python"))
def test_earlier_programs_run(tmp_path, monkeypatch, blocks):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(blocks), names)
    assert 60 < len(names["peaks"]) < 75
