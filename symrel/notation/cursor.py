"""A position in a row of layout items."""

from dataclasses import dataclass

from symrel.errors import ReadError
from symrel.notation.layout import Item, Row

_HINTS = {
    ",": "a claim is one formula or chain; conditions belong in its assumptions",
    r"\quad": "a claim is one formula or chain; conditions belong in its assumptions",
    r"\dots": "write the sum or product with its sign and limits",
    r"\pm": "make one claim for each sign",
    "%": r"write \% for per cent",
}


@dataclass
class Cursor:
    row: Row
    near: int  # the place to blame if the row is empty
    position: int = 0
    open_bars: int = 0

    @property
    def next(self) -> Item | None:
        return self.row[self.position] if self.position < len(self.row) else None

    @property
    def previous(self) -> Item:
        return self.row[self.position - 1]

    @property
    def rest(self) -> Row:
        return self.row[self.position :]

    @property
    def place(self) -> int:
        if self.next:
            return self.next.start
        return self.row[-1].end if self.row else self.near

    def at(self, *atoms: str) -> bool:
        item = self.next
        return item is not None and item.is_atom(*atoms)

    def take(self) -> Item:
        item = self.next
        if item is None:
            raise ReadError("something is missing here", self.place)
        self.position += 1
        return item

    def take_plain(self) -> Item:
        item = self.take()
        if item.scripted:
            raise ReadError(f"a script on '{item.text}' is not understood", item.start)
        return item

    def unexpected(self) -> ReadError:
        text = self.next.text if self.next else ""
        hint = f": {_HINTS[text]}" if text in _HINTS else ""
        return ReadError(f"'{text}' is not understood here{hint}", self.place)
