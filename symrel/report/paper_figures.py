"""The figures that a bundled paper redraws: its ``figures()`` gives pictures by caption."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

from symrel.audit.document import paper_names
from symrel.report.blocks import Block


def paper_figures(source: str) -> Iterator[Block]:
    if source in paper_names():
        package = import_module(f"symrel.papers.{source.replace('-', '_')}")
        for caption, picture in getattr(package, "figures", dict)().items():
            yield replace(picture._block, caption=caption)
