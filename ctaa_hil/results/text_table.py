"""A table of text, for the terminal, Markdown, LaTeX or a page. A user's text stays text."""

import html
import math
import re
from collections.abc import Sequence
from itertools import chain, repeat
from typing import Any, NamedTuple

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # bare, they would be read as options of a row's \\
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
}


class TextTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    @property
    def lines(self) -> list[list[str]]:
        """The header, and then each row."""
        return [list(map(cell_text, row)) for row in (self.header, *self.rows)]

    def as_markdown(self) -> str:
        first, *others = ([markdown_text(cell) for cell in line] for line in self.lines)
        lines = (f"| {' | '.join(line)} |\n" for line in (first, ["---"] * len(first), *others))
        return "".join(lines) + "".join(f"\n{markdown_text(each)}\n" for each in self.notes)

    def as_html(self) -> str:
        first, *others = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in line)
            for tag, line in zip(chain(["th"], repeat("td")), self.lines, strict=False)
        )
        body = "".join(f"<tr>{each}</tr>\n" for each in others)
        return f"<table><thead><tr>{first}</tr></thead><tbody>\n{body}</tbody></table>"

    def as_latex(self) -> str:
        """A `tabular` that needs no package."""
        first, *others = (" & ".join(map(_latex_text, line)) + r" \\" for line in self.lines)
        width = len(self.header)
        begin = rf"\begin{{tabular}}{{l{'r' * (width - 1)}}}"
        foot = [rf"\multicolumn{{{width}}}{{l}}{{{_latex_text(each)}}} \\" for each in self.notes]
        lines = [begin, r"\hline", first, r"\hline", *others, r"\hline", *foot]
        return "\n".join([*lines, "\\end{tabular}\n"])


def cell_text(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and not math.isfinite(cell)):
        return "-"
    if isinstance(cell, float):
        return f"{cell:.2f}" if abs(cell) < 10 else f"{cell:.1f}"
    return str(cell)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", text)


def _latex_text(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))
