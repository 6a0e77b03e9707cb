"""Make and save figures without pyplot, so that no window opens and no global state changes."""

import warnings
from typing import TYPE_CHECKING

from largecons.atomic import PathLike, atomic_output, checked_suffix

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each format's metadata leaves out the date.
FORMATS: dict[str, dict[str, None] | None] = {
    ".png": None,
    ".pdf": {"CreationDate": None},
    ".svg": {"Date": None},
    ".jpg": None,
    ".jpeg": None,
}


def new_figure(width: float = 7.0, height: float = 4.5) -> "Figure":
    """An empty figure of this size in inches. Draw the user's text on it with `parse_math=False`."""
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=150, layout="constrained")


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Write the figure, whole or not at all, in the format that the suffix names."""
    suffix = checked_suffix(path, FORMATS)
    with atomic_output(path) as temporary, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a label may hold a glyph that the font lacks
        figure.savefig(temporary, format=suffix[1:], metadata=FORMATS[suffix])
