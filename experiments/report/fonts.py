"""Fonts that have the characters of a user's names."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, rcParams
from matplotlib.font_manager import FontProperties, fontManager

from bnb import InputWarning

# The usual fonts for Chinese on Linux, Windows and macOS. Those for Japanese draw many of the same
# characters in other shapes.
_PREFERRED = ("Noto Sans CJK SC", "Source Han Sans SC", "Microsoft YaHei", "PingFang SC", "Hiragino Sans GB")


class MissingFont(InputWarning):
    """No installed font has some character of a name."""


def families_for(texts: Iterable[str]) -> list[str]:
    """The current font, followed by installed ones for the characters that it lacks."""
    families = list(rcParams["font.family"])
    missing = {char for text in texts for char in text if not char.isspace()}
    for family in families:
        missing -= _drawn_by(family, missing)
    for family in _installed() if missing else ():
        if drawn := _drawn_by(family, missing):
            families.append(family)
            missing -= drawn
        if not missing:
            break
    if missing:
        warnings.warn(
            f"no installed font has the characters {''.join(sorted(missing)):.12}, so they show as boxes; "
            "install one, such as Noto Sans CJK for Chinese, Japanese and Korean (on Debian and Ubuntu: "
            "apt install fonts-noto-cjk; for other scripts fonts-noto-core)",
            MissingFont,
            stacklevel=2,
        )
    return families


def _installed() -> Iterator[str]:
    """The families, the likeliest first."""
    _add_new_fonts()
    # Last Resort has a box for every character.
    names = {
        font.name
        for font in fontManager.ttflist
        if not font.name.replace(" ", "").startswith(("LastResort", "."))
    }
    yield from (name for name in _PREFERRED if name in names)
    yield from sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name))


@cache
def _add_new_fonts() -> None:
    """matplotlib lists the fonts once, on its first run, and would never see one installed since."""
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):  # a damaged font, or one of bitmaps
            fontManager.addfont(path)


def _drawn_by(family: str, characters: set[str]) -> set[str]:
    # Asked for a weight that the family lacks, matplotlib would log a warning.
    weights = [font.weight for font in fontManager.ttflist if font.name == family]
    weight = weights[0] if weights and 400 not in weights else 400
    try:
        found = fontManager.findfont(
            FontProperties(family=[family], weight=weight), fallback_to_default=False
        )
        font = font_manager.get_font(found)
    except (OSError, RuntimeError, ValueError):
        return set()
    return {char for char in characters if font.get_char_index(ord(char))}
