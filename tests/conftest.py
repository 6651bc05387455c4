import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings
from support import SHARED, referee

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def case(tmp_path_factory):
    """Makes a referee case once, and gives its directory; leave it unchanged."""
    if not (SHARED / "referee").is_dir():
        pytest.skip("needs the referee in ../shared")
    root = tmp_path_factory.mktemp("cases")

    def made(name):
        if not (root / name).exists():
            referee("cases").CASES[name](root / name)
        return root / name

    return made
