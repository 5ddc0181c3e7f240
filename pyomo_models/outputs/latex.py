"""Tables as LaTeX, for the package booktabs. Users' text stays text."""

import re
import unicodedata
from collections.abc import Iterator, Mapping

from pyomo_models.outputs.table import OutputTable
from pyomo_models.problems.wording import amount, precise

_LOWER_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_UPPER_GREEK = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
#: The name of each Greek letter that LaTeX has a command for.
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψω", _LOWER_GREEK.split(), strict=True))
GREEK |= dict(zip("ΓΔΘΛΞΠΣΥΦΨΩ", _UPPER_GREEK.split(), strict=True))

_COMMANDS = {sign: f"\\{sign}" for sign in "#$%&_{}"}
_COMMANDS |= {"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"}
_COMMANDS |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
_COMMANDS |= {'"': r"\texttt{\char34}", "`": r"\textasciigrave{}"}
# After the end of a row, LaTeX would take [ and * for parts of that command.
_COMMANDS |= {"[": "{[}", "]": "{]}", "*": "{*}"}
_COMMANDS |= {"ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}"}
_COMMANDS |= {"œ": r"\oe{}", "Œ": r"\OE{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}"}
_COMMANDS |= {"€": r"\texteuro{}", "£": r"\pounds{}", "°": r"\textdegree{}", "…": r"\dots{}"}
_COMMANDS |= {"–": r"\textendash{}", "—": r"\textemdash{}", "’": "'", "·": r"$\cdot$"}
_COMMANDS |= {"≤": r"$\leq$", "≥": r"$\geq$", "×": r"$\times$", "²": "$^2$", "³": "$^3$"}
_COMMANDS |= {letter: f"$\\{name}$" for letter, name in GREEK.items()}
#: The command for each combining accent.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
#: A tabular cannot pass the end of a page, so a longer table is cut into several.
_ROWS_ON_A_PAGE = 40
_FITTED = (
    r"\providecommand{\fitted}[1]{\par\noindent\sbox0{#1}\ifdefined\resizebox\ifdim\wd0>\linewidth",
    r"  \sbox0{\resizebox{\linewidth}{!}{#1}}\fi\fi\usebox0\par\smallskip}",
)


def escaped(text: str) -> str:
    characters = unicodedata.normalize("NFC", text)
    written = "".join(map(_escaped_character, characters))
    # Two hyphens in a row would be set as a dash.
    return re.sub("-(?=-)", "-{}", written)


def _escaped_character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if not character.isprintable():
        return " "
    if character.isascii():
        return character
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    # XeLaTeX and LuaLaTeX can set any character. pdfLaTeX would stop at it, so it shows its code.
    return f"\\ifdefined\\Umathchar{{}}{character}\\else(U+{ord(character):04X})\\fi{{}}"


def in_math(figure: str) -> str:
    """Write a number such as -1.5e-07 for LaTeX's math mode."""
    mantissa, _, exponent = figure.partition("e")
    return f"{mantissa} \\times 10^{{{int(exponent)}}}" if exponent else mantissa


def table_lines(tables: Mapping[str, OutputTable | str]) -> Iterator[str]:
    """Write tables and paragraphs, each under its title if there are several."""
    yield r"% This needs \usepackage{booktabs}. With graphicx too, a wide table shrinks to fit."
    yield from _FITTED
    for title, table in tables.items():
        if len(tables) > 1:
            yield from ["", f"\\medskip\\noindent\\textbf{{{escaped(title)}}}\\par\\nopagebreak"]
        if isinstance(table, str):
            yield f"\\noindent {escaped(table)}\\par"
        else:
            yield from _tabulars(table)


def _tabulars(table: OutputTable) -> Iterator[str]:
    columns = range(len(table.columns))
    is_numeric = [any(type(row[k]) in (int, float) for row in table.rows) for k in columns]
    alignment = "".join("r" if numeric else "l" for numeric in is_numeric)
    heading = " & ".join(map(escaped, table.columns))
    for first in range(0, max(len(table.rows), 1), _ROWS_ON_A_PAGE):
        yield from [r"\fitted{%", f"\\begin{{tabular}}{{{alignment}}}", r"\toprule"]
        yield from [rf"{heading} \\", r"\midrule"]
        for row in table.rows[first : first + _ROWS_ON_A_PAGE]:
            yield " & ".join(map(_cell, table.columns, row)) + r" \\"
        yield from [r"\bottomrule", r"\end{tabular}}"]


def _cell(column: str, value: object) -> str:
    if type(value) is bool:
        return "yes" if value else "no"
    if type(value) is int:
        return f"${value}$"
    if not isinstance(value, float):
        return "" if value is None else escaped(str(value))
    if column.endswith(("%", "percent")):
        return f"${round(value, 2) + 0.0:+.2f}$"
    return f"${in_math(precise(value) if column in ('objective', 'value') else amount(value))}$"
