"""prcalc import"""

from prcalc.cli.base import command
from prcalc.errors import PrcalcError


@command("import")
def import_() -> None:
    """Read Varian or Bruker directories, and write tilts."""
    raise PrcalcError("not available yet")


COMMAND = import_
