"""The kinds of file that a figure can be saved as."""

from pathlib import Path

from hj_safety.errors import InputError


def check_format(output: Path) -> None:
    """Refuse a figure's name before the work that would fill it."""
    if output.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--output is {output}; it must end in .png, .svg or .pdf")
