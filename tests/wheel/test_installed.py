"""Installed outside the checkout, as the README says and from a git URL: `make test-wheel`. Needs a package index."""

import shutil
import sys

import pytest
from support import ENV, ROOT, shell
from support.manual import blocks, script


@pytest.mark.parametrize("origin", ["readme", "git"])
def test_an_installed_prcalc_runs_the_readme_pipeline(tmp_path, origin):
    if origin == "readme":
        shutil.copytree(ROOT, tmp_path, ignore=shutil.ignore_patterns(".*", "tests"), dirs_exist_ok=True)
        (install,) = blocks("sh install")
        shell(f"set -e\n{install}\nrm -r prcalc share man", tmp_path)
    else:
        shell(f"{sys.executable} -m venv .venv", tmp_path)
        shell(f".venv/bin/pip install -q 'git+{ROOT.as_uri()}' matplotlib", tmp_path)
    env = ENV | {"PATH": f"{tmp_path}/.venv/bin:/usr/bin:/bin"}
    assert "found 67 of 67" in shell(f"set -e\n{script('demo')}\npr-calc -help", tmp_path, env=env).stderr
    for installed in "man/man1/prcalc-peaks.1", "man/man5/prcalc-experiment.5", "bash-completion/completions/prcalc":
        assert (tmp_path / ".venv/share" / installed).is_file()
    assert list((tmp_path / ".venv").glob("lib/*/site-packages/prcalc/py.typed"))
