"""Escapes that keep a user's text plain text in spreadsheets, plots and LaTeX."""

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LATEX = {
    **{character: "\\" + character for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
}


def for_spreadsheet(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def for_plot(text: str) -> str:
    """Matplotlib reads $…$ as maths, and leaves out legend entries that start with _."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)
