"""Putting measured tables into the docs, between `<!-- name -->` and `<!-- /name -->`."""

import re
from collections.abc import Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"

Table = Sequence[Sequence[str]]  # the first row is the heading


def markdown(table: Table) -> str:
    rows = [table[0], ["---"] * len(table[0]), *table[1:]]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def replace_block(page: Path, name: str, text: str) -> None:
    block = f"<!-- {name} -->\n{text}\n<!-- /{name} -->"
    pattern = re.compile(f"<!-- {name} -->.*?<!-- /{name} -->", re.DOTALL)
    changed, count = pattern.subn(lambda _: block, page.read_text(encoding="utf-8"))
    if count != 1:
        raise SystemExit(f"{page} needs one pair of markers for {name}.")
    page.write_text(changed, encoding="utf-8")
