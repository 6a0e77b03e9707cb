"""Labels in CSV cells. A spreadsheet would run `=1+1` as a formula, so it is written `'=1+1`."""

import re

# Apostrophes before a formula are guarded too, which makes `unguard` exact and leaves 's-Hertogenbosch alone.
# Readers trim cells and skip comments, so a leading space, # or % needs the same shield.
_NEEDS_GUARD = re.compile(r"'*[=+\-@#%\s]")


def guard(label: str) -> str:
    """The cell that holds `label` as text."""
    return "'" + label if _NEEDS_GUARD.match(label) else label


def unguard(cell: str) -> str:
    """The label in a cell: `unguard(guard(label)) == label`."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell) else cell
