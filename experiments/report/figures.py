"""What all pictures share: their style, and how they are saved."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.text import Text

from bnb.formats.messages import printable
from experiments.report.fonts import MissingFont, families_for

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is no formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "bnb",  # with the dates left out, the same runs give the same file
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "axes.axisbelow": True,
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}

IMAGE_FORMATS = tuple(_UNDATED)


@contextmanager
def styled(image_format: str | None = None) -> Iterator[None]:
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # `families_for` has said so, once
        if image_format == "svg":  # its text is drawn by whoever opens it
            warnings.simplefilter("ignore", MissingFont)
        yield


def plain_text(texts: Iterable[str]) -> dict[str, Any]:
    """The style in which these texts of a user's show as they are."""
    return {"fontfamily": families_for(texts), "parse_math": False, "usetex": False}


def rendered(figure: Figure, image_format: str, creator: str | None = None) -> bytes:
    buffer = io.BytesIO()
    metadata = _UNDATED[image_format] | ({"Creator": creator} if creator else {})
    # matplotlib embeds a font for Chinese under the wrong type, but draws it correctly as Type 3.
    outlined = image_format == "pdf" and any(len(text.get_fontfamily()) > 1 for text in figure.findobj(Text))
    with rc_context({"pdf.fonttype": 3} if outlined else {}):
        figure.savefig(buffer, format=image_format, metadata=metadata, dpi=150)
    return buffer.getvalue()


def short(name: str, most: int = 40) -> str:
    return printable(name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-most // 2 :]}")
