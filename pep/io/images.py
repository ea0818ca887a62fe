"""Saving a figure, with no display."""

import io
from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from pep.errors import InputError
from pep.io.files import PathLike, prepare, write_whole


def image_format(path: PathLike) -> str:
    """The format that the file's ending names; also makes sure that the file can be written."""
    ending = Path(path).suffix.lower().removeprefix(".")
    if ending not in set(FigureCanvasBase.get_supported_filetypes()) - {"pgf"}:
        raise InputError(f"{path} has no known image ending: use .png, .pdf or .svg")
    prepare(path)
    return ending


def as_text(name: str) -> str:
    """A user's name for a label. Between two dollar signs Matplotlib would read mathematics."""
    return name.replace("$", r"\$")


def saved(figure: Figure, path: PathLike | None) -> Figure:
    """The figure, which is also written if there is a path."""
    if path is not None:
        image = io.BytesIO()
        figure.savefig(image, format=image_format(path), dpi=200)
        write_whole(path, image.getvalue())
    return figure
