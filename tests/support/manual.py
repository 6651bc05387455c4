"""The commands in the manual. A block marked ```sh runs as it stands; one marked ```sh WORD needs a setting."""

import re
from pathlib import Path

import prcalc

HOME = Path(prcalc.__file__).parents[1]
PAGES = {path: path.read_text() for path in (HOME / "README.md", *sorted(HOME.glob("share/doc/*.md")))}
WHOLE = "\n".join(PAGES.values())
FENCED = re.compile(r"^```(.*)\n((?s:.*?))^```$", re.MULTILINE)


def blocks(kind, text=WHOLE):
    return [body for mark, body in FENCED.findall(text) if mark == kind]


def recipes():
    """By its directory, the text of each: from the block that fetches the examples to the next such, or the end."""
    parts = (part for page in PAGES.values() for part in re.split(r"(?=```sh\nprcalc examples )", page)[1:])
    found = [(part.split()[3], part) for part in parts]
    assert len(dict(found)) == len(found), "two recipes share a directory"
    return dict(found)


def script(name):
    return "".join(blocks("sh", recipes()[name]))
