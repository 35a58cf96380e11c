"""Fonts for names in scripts that matplotlib's own font lacks."""

from contextlib import suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator


def _has(path: str, characters: str) -> bool:
    with suppress(OSError, RuntimeError):
        return all(map(FT2Font(path).get_char_index, map(ord, characters)))
    return False


@cache
def _family_with(characters: str) -> str | None:
    """Return an installed family that draws all of these, a plain one without serifs if any."""
    fonts = [font for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name]
    fonts.sort(key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name))
    return next((font.name for font in fonts if _has(font.fname, characters)), None)


def lend_fonts(ax: Any) -> None:
    """Give each text of a plot a second font, if its own lacks some of its characters."""
    legend = ax.get_legend()
    texts = [*(c for c in ax.get_children() if isinstance(c, Text)), ax.xaxis.label, ax.yaxis.label]
    texts += ax.get_yticklabels() if isinstance(ax.yaxis.get_major_locator(), FixedLocator) else []
    for text in texts + (legend.get_texts() if legend else []):
        if not text.get_text().isascii():
            own = font_manager.findfont(text.get_fontproperties())
            missing = "".join(c for c in sorted(set(text.get_text())) if not _has(own, c))
            family = _family_with(missing) if missing else None
            if family and family not in text.get_fontfamily():
                text.set_fontfamily([*text.get_fontfamily(), family])
