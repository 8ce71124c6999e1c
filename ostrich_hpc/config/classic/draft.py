"""The tables as they are filled in, each setting with the line that it came from."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

from ostrich_hpc.config.classic.document import Document, Line
from ostrich_hpc.config.complaints import Where
from ostrich_hpc.errors import did_you_mean, listing
from ostrich_hpc.model.text import excerpt, finite_number

T = TypeVar("T")

_PLACEHOLDER = re.compile(r"\{+\w+\}+|\$+\w+|\$+\{\w+\}|x{4,}", re.IGNORECASE)


class Draft:
    def __init__(self, document: Document) -> None:
        self.document, self.complaints = document, document.complaints
        self.tables: dict[str, Any] = {}
        self.broken: set[Where] = set()  # already complained of

    def set(self, where: Where, value: Any, line: Line | None = None) -> None:
        table = self.tables
        for key in where[:-1]:
            table = table.setdefault(str(key), {})
        table[str(where[-1])] = value
        if line:
            self.complaints.lines[where] = line.number

    def set_from_key(self, where: Where, value: Any, line: Line) -> None:
        """The same, for a setting that messages should call by its key in the file."""
        self.set(where, value, line)
        self.complaints.labels[where] = line.key

    def append(self, where: Where, value: Any, line: Line) -> None:
        table = self.tables if len(where) == 1 else self.tables.setdefault(str(where[0]), {})
        items = table.setdefault(str(where[-1]), [])
        self.complaints.lines[*where, len(items)] = line.number
        items.append(value)

    def add(self, table: str, name: str, entry: dict[str, Any], line: Line) -> None:
        if name in self.tables.get(table, ()):
            earlier = self.complaints.line((table, name))
            raise ValueError(f"{name} is already defined on line {earlier}. Rename one of them.")
        self.set((table, name), {key: v for key, v in entry.items() if v is not None}, line)

    def warn(self, line: Line, message: str) -> None:
        self.complaints.warn(line.number, message)

    @contextlib.contextmanager
    def reading(self, line: Line, where: Where | None = None) -> Iterator[None]:
        """A ValueError within is a complaint about this line, and leaves `where` undefined."""
        try:
            yield
        except ValueError as error:
            self.complaints.error(line.number, str(error))
            if where:
                self.broken.add(where)


def fields(line: Line, layout: str) -> list[str]:
    """The line's words, if there are as many as `layout` has before its first bracket."""
    if len(words := line.words) < len(layout.partition("[")[0].split()):
        raise ValueError(f"{excerpt(line.text)} is incomplete. A row here is: {layout}")
    return words


def filled(text: str, what: str) -> str:
    if not text:
        raise ValueError(f"{what} has no value. Give it one, or remove the line.")
    if _PLACEHOLDER.fullmatch(text):
        raise ValueError(f"{what} is still the placeholder {excerpt(text)}. Fill it in.")
    return text


def number(word: str, what: str) -> float:
    word = filled(word.rstrip(",;"), what)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", word):
        raise ValueError(
            f"the comma in {what}, {word}, may mark decimals or thousands. Use a point or none."
        )
    if (value := finite_number(word.replace(",", "."))) is None:
        raise ValueError(f"{what} must be a finite number, not {excerpt(word)}. Fill one in.")
    return value


def whole(word: str, what: str) -> int:
    if re.fullmatch(r"[-+]?\d{1,30}", word, re.ASCII):
        return int(word)
    if not (value := number(word, what)).is_integer():
        raise ValueError(f"{what} must be a whole number, not {word}.")
    return int(value)


def first_word(line: Line) -> str:
    """A key's value. As in OSTRICH, whatever follows it is ignored."""
    return filled((line.value.split() or [""])[0], line.key)


def one_of(word: str, options: Mapping[str, T], what: str) -> T:
    for option, meaning in options.items():
        if option.lower() == word.lower():
            return meaning
    hint = did_you_mean(word, options) or f" Use one of {listing(options, 12)}."
    raise ValueError(f"{what} cannot be {excerpt(word)}.{hint}")


YES_OR_NO = {"yes": True, "no": False, "true": True, "false": False}


def yes(line: Line) -> bool:
    return one_of(first_word(line), YES_OR_NO, line.key)
