"""Objects that wait in one scratch file until they are wanted, so that they take neither memory nor open files."""

import os
import pickle
import struct
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from isal import isal_zlib

Item = TypeVar("Item")
_LENGTH = struct.Struct("<Q")


class Ticket(NamedTuple):
    offset: int
    end: int


class Spool:
    def __init__(self, path: Path) -> None:
        self._file = path.open("w+b")

    def close(self) -> None:
        self._file.close()

    def put(self, item: object) -> Ticket:
        data, offset = isal_zlib.compress(pickle.dumps(item), 1), self._file.tell()
        self._file.write(_LENGTH.pack(len(data)))
        self._file.write(data)
        return Ticket(offset, self._file.tell())

    def _item_at(self, offset: int) -> tuple[Any, int]:
        """And where it ends."""
        self._file.flush()
        (length,) = _LENGTH.unpack(os.pread(self._file.fileno(), _LENGTH.size, offset))
        data = os.pread(self._file.fileno(), length, offset + _LENGTH.size)
        return pickle.loads(isal_zlib.decompress(data)), offset + _LENGTH.size + length

    def get(self, ticket: Ticket) -> Any:
        return self._item_at(ticket.offset)[0]

    def _items(self, offset: int, end: int) -> Iterator[Any]:
        while offset < end:
            item, offset = self._item_at(offset)
            yield item

    def put_all(self, items: Iterable[Item]) -> Callable[[], Iterator[Item]]:
        """Returns what reads them back in order, any number of times. Nothing else may be put meanwhile."""
        start = self._file.tell()
        for item in items:
            self.put(item)
        return partial(self._items, start, self._file.tell())
