"""Keep users' names and labels as text in each output format."""

import re
import textwrap
import unicodedata
from typing import Any

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # special after a line break
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{OHM SIGN}": r"$\Omega$",
    "\N{MINUS SIGN}": "$-$",
    "\N{GREEK SMALL LETTER FINAL SIGMA}": r"$\varsigma$",
    **{
        sign: f"$\\{name}$"
        for sign, name in zip("≤≥≈≠∞→", ["leq", "geq", "approx", "neq", "infty", "to"], strict=True)
    },
    # Greek letters that look like Latin ones have no command.
    **dict(
        zip(
            map(
                chr,
                [
                    0x391,
                    0x392,
                    0x395,
                    0x396,
                    0x397,
                    0x399,
                    0x39A,
                    0x39C,
                    0x39D,
                    0x39F,
                    0x3A1,
                    0x3A4,
                    0x3A7,
                    0x3BF,
                ],
            ),
            "ABEZHIKMNOPTXo",
            strict=True,
        )
    ),
}


def spreadsheet_text(value: Any) -> Any:
    """Spreadsheets run a CSV cell that starts like a formula, unless an apostrophe leads."""
    is_formula = isinstance(value, str) and re.match(r"\s*[=+\-@]|[\t\r]", value)
    is_number = is_formula and re.fullmatch(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", value)
    return f"'{value}" if is_formula and not is_number else value


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(one) or _greek(one) or one for one in " ".join(text.split()))


def _greek(character: str) -> str | None:
    letter = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if letter is None:
        return None
    name = letter[2].replace("LAMDA", "LAMBDA")
    return f"$\\{name.lower() if letter[1] == 'SMALL' else name.title()}$"


def figure_text(text: str, width: int | None = None) -> str:
    """Matplotlib reads mathematics between dollar signs. Long text is wrapped, never cut."""
    text = textwrap.fill(text, width) if width and len(text) > width else text
    return text.replace("$", r"\$")
