"""Labelled lines on the terminal."""

import re
import shutil
import textwrap
from collections.abc import Iterable

INDENT = 11


def printable(text: str) -> str:
    """With a name's control characters spelt out, since a terminal would obey them."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda it: repr(it[0])[1:-1], text)


def print_lines(lines: Iterable[tuple[str, str]]) -> None:
    width = max(min(shutil.get_terminal_size((100, 0)).columns, 100), 40)
    wrapper = textwrap.TextWrapper(width, break_long_words=False, break_on_hyphens=False)
    for label, text in lines:
        wrapper.initial_indent, wrapper.subsequent_indent = label.ljust(INDENT), " " * INDENT
        print(wrapper.fill(printable(text)), flush=True)
