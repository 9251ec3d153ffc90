"""Pieces of text that the findings of an inference share."""

from collections.abc import Iterable, Iterator

import xarray as xr

SHOWN = 5  # pairs, in a list of lines


def arrow(pair: xr.Dataset) -> str:
    return f"{pair['source'].item()} -> {pair['target'].item()}"


def p_in_words(p_value: float) -> str:
    return f"p = {max(p_value, 1e-300):.{2 if p_value >= 0.01 else 1}g}"


def labelled(label: str, texts: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Only the first line bears the label."""
    return (("" if place else label, text) for place, text in enumerate(texts))
