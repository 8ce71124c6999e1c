"""Writing files that other programs read."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path

_FORMULA = re.compile(r"[=@\t\r]|[-+](?![\d.]+([eE][-+]?\d+)?$|INF$)")


def replace_text(path: Path, text: str) -> None:
    """A reader sees the old text or the new, never a part."""
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8", errors="replace")
    partial.replace(path)


def joined(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)


def csv_line(cells: Iterable[str]) -> str:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    line = io.StringIO()
    safe = (f"'{cell}" if _FORMULA.match(cell) else cell for cell in cells)
    csv.writer(line, lineterminator="\n").writerow(safe)
    return line.getvalue()
