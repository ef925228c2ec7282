"""Users' names in a picture: as plain text, and in an installed font that has their letters."""

import warnings
from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from vdrptw.core.errors import InputNotice

_STAND_IN = "\ufffd"


def set_lettering(*parts: Artist) -> None:
    """Letters that no font has are replaced, with one notice; Matplotlib would warn of each, at every drawing."""
    axes = [axis for part in parts for axis in part.findobj(Axis)]
    ticks = {axis: [label.get_text() for label in axis.get_ticklabels()] for axis in axes}  # this fills them in
    texts = [text for part in parts for text in part.findobj(Text) if text.get_text()]
    texts = [text for text in texts if r"$\mathdefault" not in text.get_text()]  # all but a log axis's numbers
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    letters = {letter for text in texts for letter in text.get_text()} - {"\n"}
    foreign = letters - _drawn_by(usual, letters)
    families, lacking = _fallback(frozenset(filter(str.isprintable, foreign)))
    replaced = {ord(c): " " if c.isspace() else _STAND_IN for c in foreign if c in lacking or not c.isprintable()}
    for axis, labels in ticks.items():
        if (legible := [label.translate(replaced) for label in labels]) != labels:
            axis.set_ticks(axis.get_ticklocs(), legible)
    for text in texts:
        text.set_parse_math(False)  # a name such as $x$ is text
        text.set_text(text.get_text().translate(replaced))
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    if lacking:
        some = " ".join(sorted(lacking)[:5]) + " ..." * (len(lacking) > 5)
        advice = "Install one that does, such as Noto Sans CJK for Korean, Chinese and Japanese"
        warnings.warn(f"no installed font has {some}, so the picture has gaps. {advice}", InputNotice, stacklevel=2)


def _drawn_by(font: FT2Font, letters: Iterable[str]) -> set[str]:
    return {letter for letter in letters if font.get_char_index(ord(letter))}


@cache
def _fallback(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """A few families that have these letters between them, and the letters that none has."""
    offers = []
    for path in font_manager.findSystemFonts() if letters else ():  # Matplotlib's own list misses newer fonts
        with suppress(OSError, RuntimeError, ValueError):  # damaged, or a bitmap font
            font = FT2Font(path)
            entry, has = font_manager.ttfFontProperty(font), _drawn_by(font, letters)
            is_plain = entry.weight == 400 and entry.style == "normal"
            is_sans = "Sans" in entry.name or "Gothic" in entry.name
            offers.append(((len(has), is_plain, is_sans, -len(entry.name)), entry.name, path, has))
    families = []
    for _, family, path, has in sorted(offers, reverse=True):
        if has & letters and "lastresort" not in family.lower().replace(" ", ""):  # that one has a box for every letter
            font_manager.fontManager.addfont(path)
            families.append(family)
            letters -= has
    return tuple(families), letters
