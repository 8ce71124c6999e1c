"""Rewrite the parts of the manual that come from the declarations. Run it as `make docs`."""

import re
from pathlib import Path

from ostrich_hpc.config import reference

PARTS = {"settings": reference.settings_markdown, "algorithms": reference.algorithms_markdown}
ROOT = Path(__file__).parent.parent


def current_files() -> dict[Path, str]:
    """What each file that has a generated part should hold."""
    return {
        page: re.sub(
            r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)",
            lambda match: f"{match[1]}{PARTS[match[2]]()}\n{match[3]}",
            page.read_text(encoding="utf-8"),
            flags=re.DOTALL,
        )
        for page in ROOT.glob("docs/*.md")
    }


if __name__ == "__main__":
    for path, text in current_files().items():
        path.write_text(text, encoding="utf-8")
