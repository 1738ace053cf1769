"""Tables as Markdown and LaTeX. A user's text stays text in both."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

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


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Builds a Markdown table. Cells are not escaped, so use `markdown_text` on a user's text."""
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|\b_|_\b", r"\\\g<0>", text)


def latex_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], notes: Sequence[str] = ()
) -> str:
    """Builds a LaTeX `tabular` that needs no package, and escapes every cell."""
    first, *others = (" & ".join(map(_latex_text, row)) + r" \\" for row in (header, *rows))
    begin = rf"\begin{{tabular}}{{l{'r' * (len(header) - 1)}}}"
    foot = [rf"\multicolumn{{{len(header)}}}{{l}}{{{_latex_text(each)}}} \\" for each in notes]
    lines = [begin, r"\hline", first, r"\hline", *others, r"\hline", *foot]
    return "\n".join([*lines, "\\end{tabular}\n"])


def _latex_text(text: str) -> str:
    return text.translate(str.maketrans(_LATEX))
