"""Installed outside the checkout, from a wheel and from a git URL: `make test-wheel`. Needs a package index."""

import re
import sys

import pytest
from support import ENV, ROOT, shell


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_prcalc_runs_the_readme_pipeline(tmp_path, origin):
    shell(f"{sys.executable} -m venv env", tmp_path)
    if origin == "wheel":
        shell(
            f"env/bin/pip wheel -q --no-deps '{ROOT}' && env/bin/pip install -q \"$(ls prcalc-*.whl)[plot]\"", tmp_path
        )
    else:
        shell(f"env/bin/pip install -q 'git+{ROOT.as_uri()}' matplotlib", tmp_path)
    env = ENV | {"PATH": f"{tmp_path}/env/bin:/usr/bin:/bin"}
    (block,) = re.findall(r"```sh\n(prcalc examples .*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    assert "found 67 of 67" in shell(f"set -e\n{block}\npr-calc -help", tmp_path, env=env).stderr
    for installed in "man/man1/prcalc-peaks.1", "man/man5/prcalc-experiment.5", "bash-completion/completions/prcalc":
        assert (tmp_path / "env/share" / installed).is_file()
    assert list((tmp_path / "env").glob("lib/*/site-packages/prcalc/py.typed"))
