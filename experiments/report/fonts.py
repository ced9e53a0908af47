"""Fonts that have the characters of a user's names."""

import warnings
from collections.abc import Iterable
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
    missing -= _drawn_by(fontManager.findfont(FontProperties()), missing)
    for family, path in _installed() if missing else ():
        if drawn := _drawn_by(path, missing):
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


def _installed() -> list[tuple[str, str]]:
    """The families, the likeliest first, each with one of its files."""
    _add_new_fonts()
    files = {font.name: font.fname for font in fontManager.ttflist}
    likeliest = sorted(
        files, key=lambda name: (name not in _PREFERRED, "Sans" not in name, "Mono" in name, name)
    )
    # Last Resort has a box for every character, and macOS keeps the fonts with a dot to itself.
    return [
        (name, files[name]) for name in likeliest if not name.startswith(("Last Resort", "LastResort", "."))
    ]


@cache
def _add_new_fonts() -> None:
    """matplotlib lists the fonts once, on its first run, and would never see one installed since."""
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in fontManager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):  # a damaged font, or one of bitmaps
            fontManager.addfont(path)


def _drawn_by(path: str, characters: set[str]) -> set[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError, ValueError):  # it was removed since matplotlib listed it
        return set()
    return {char for char in characters if font.get_char_index(ord(char))}
