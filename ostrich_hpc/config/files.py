"""Find a configuration file, and read it in whichever format it has."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path

from ostrich_hpc import limits
from ostrich_hpc.config.classic import parse_ostin
from ostrich_hpc.config.complaints import Complaints
from ostrich_hpc.config.schema import Config
from ostrich_hpc.config.toml_lines import key_lines
from ostrich_hpc.config.validation import validate
from ostrich_hpc.errors import InputError
from ostrich_hpc.model.text import decode, excerpt

_MANY_DOTS = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]{0,200}"|'[^'\n]{0,200}')[ \t]*+){100}""")


@dataclass(frozen=True)
class Source:
    """A configuration as it was read. It is sound only if there are no `complaints`."""

    path: Path
    config: Config
    complaints: Complaints
    resume: bool | None = None  # what the file itself says of an earlier campaign


def find_config(path: Path | None) -> Path:
    """The file itself, or the one in the given or the current folder."""
    path = (path or Path()).absolute()
    if not path.is_dir():
        return path
    for wanted in ("config.toml", "ostIn.txt"):
        if (path / wanted).is_file():
            return path / wanted
        if others := sorted(p for p in path.iterdir() if p.name.lower() == wanted.lower()):
            return others[0]
    raise InputError(
        f"There is no config.toml or ostIn.txt in {path}. "
        "Name the file, or write a starter project with `ostrich-hpc init`."
    )


def read_config(path: Path) -> Source:
    text = decode(read_file(path))
    if text.count("\n") > limits.CONFIGURATION_LINES:
        most = f"{limits.CONFIGURATION_LINES:,} lines"
        raise InputError(f"{path} has more than {most}. Give its observations as a series.")
    complaints = Complaints(path.name)
    if is_toml(path, text):
        return Source(path, parse_toml(text, complaints), complaints)
    config, warm_start = parse_ostin(text, complaints)
    return Source(path, config, complaints, resume=warm_start)


def is_toml(path: Path, text: str) -> bool:
    """Either kind of file may have any name."""
    return path.suffix.lower() == ".toml" or bool(re.search(r"(?im)^\[(model|parameters)\]", text))


def read_file(path: Path, most: int = limits.CONFIGURATION_BYTES) -> bytes:
    try:
        if path.stat().st_size > most:
            raise InputError(f"{path} is larger than the {most >> 20} MB that such a file may be.")
        if not path.is_file():
            raise InputError(f"{path} is not a file.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(absent(path)) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def absent(path: Path) -> str:
    """Says that a file is missing. Set-ups from Windows often have the letter case wrong."""
    siblings = path.parent.iterdir() if path.parent.is_dir() else ()
    similar = [p.name for p in siblings if p.name.lower() == path.name.lower()]
    return f"{path} does not exist." + (f" There is {similar[0]}; case matters." if similar else "")


def parse_toml(text: str, complaints: Complaints) -> Config:
    try:
        if _MANY_DOTS.search(text):  # on which tomllib would spend minutes
            raise RecursionError
        raw = tomllib.loads(text)
        complaints.lines.update(key_lines(text))
    except RecursionError:
        raise InputError(
            f"{complaints.file}: its brackets or keys are nested too deeply."
        ) from None
    except ValueError as error:
        raise InputError(_syntax_error(str(error), text, complaints)) from None
    return validate(raw, complaints)


def _syntax_error(message: str, text: str, complaints: Complaints) -> str:
    lines = text.split("\n")
    position = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", message)
    number = min(int((position and position[1]) or len(lines)), len(lines))
    cause, line = message[: position.start() if position else 200], lines[number - 1]
    if re.search(r"[\u201c\u201d\u2018\u2019]", line):
        remedy = 'Use straight quotes, ".'
    elif "\\" in line:
        remedy = "Put text that has backslashes between single quotes."
    elif "\u00a0" in line:
        remedy = "It has a no-break space; retype the blanks."
    elif re.search(r"[=,\[] *-?\.\d|\d\.(?!\d)", line):
        remedy = "A decimal point needs a digit on both sides, as in 0.5 and 2.0."
    elif "overwrite" in cause or "twice" in cause or "Duplicate" in cause:
        remedy = "It is given twice; keep one."
    else:
        remedy = "Text needs quotes, numbers a decimal point, and brackets their partners."
    return f"{complaints.place(number)}: {excerpt(line)} is not valid TOML ({cause}). {remedy}"
