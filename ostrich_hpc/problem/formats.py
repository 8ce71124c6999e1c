"""How a number is written into a model's input file."""

import re
from collections.abc import Callable
from dataclasses import dataclass

_FORTRAN = re.compile(r"([FED])(\d{1,3})\.(\d{1,2})|(I)(\d{1,3})", re.IGNORECASE | re.ASCII)
_PRINTF = re.compile(r"%[-+0 ]?\d{0,3}(\.\d{1,2})?[eEfgG]", re.ASCII)


class TooWide(ValueError):
    """A number does not fit its fixed-width field."""


@dataclass(frozen=True)
class NumberFormat:
    """`free` keeps every digit; F, E, D and I fill a Fortran field; `%` is as in C."""

    kind: str = "free"
    width: int = 0
    decimals: int = 0
    printf: str = ""

    @classmethod
    def parse(cls, text: str) -> "NumberFormat":
        if text.lower() == "free":
            return cls()
        if _PRINTF.fullmatch(text):
            return cls("%", printf=text)
        if match := _FORTRAN.fullmatch(text):
            return cls(
                (match[1] or match[4]).upper(), int(match[2] or match[5]), int(match[3] or 0)
            )
        raise ValueError(
            f"{text!r} is not a number format. Use free, F8.3, E12.4, D12.4, I5 or %.6E."
        )

    def __str__(self) -> str:
        if self.kind in ("free", "%"):
            return self.printf or self.kind
        return f"I{self.width}" if self.kind == "I" else f"{self.kind}{self.width}.{self.decimals}"

    @property
    def unbounded_writer(self) -> Callable[[float], str] | None:
        """What writes a format that has room for any number."""
        return repr if self.kind == "free" else self.printf.__mod__ if self.printf else None

    def write(self, value: float) -> str:
        if writer := self.unbounded_writer:
            return writer(value)
        text = self._field(value)
        if len(text) > self.width:
            wider = NumberFormat(self.kind, len(text), self.decimals)
            raise TooWide(
                f"{value}, which does not fit its format {self}. Widen it to {wider}, or use free."
            )
        return text

    def _field(self, value: float) -> str:
        if self.kind == "I":
            return f"{int(value):{self.width}d}"
        if self.kind == "F":
            return f"{value:{self.width}.{self.decimals}f}"
        # As in OSTRICH, decimals give way to the sign and a three-digit exponent.
        room = self.width - (8 if value < 0 else 7)
        return f"{value:{self.width}.{max(0, min(self.decimals, room))}E}"


FREE = NumberFormat()
WHOLE = NumberFormat("%", printf="%d")
