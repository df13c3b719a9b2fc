"""Long lists, searched and shown a page at a time, so that a fleet of thousands stays quick."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

from fastapi import Depends, Query

ROWS_A_PAGE = 100
Row = TypeVar("Row")


@dataclass(frozen=True)
class Search:
    q: Annotated[str, Query(max_length=200)] = ""
    page: Annotated[int, Query(ge=1)] = 1

    @property
    def text(self) -> str:
        return self.q.strip().casefold()


Searched = Annotated[Search, Depends()]


@dataclass(frozen=True)
class Listing(Generic[Row]):
    rows: Sequence[Row]
    search: Search

    @property
    def pages(self) -> int:
        return math.ceil(len(self.rows) / ROWS_A_PAGE) or 1

    @property
    def page(self) -> int:
        return min(self.search.page, self.pages)

    @property
    def shown(self) -> list[Row]:
        return list(self.rows[(self.page - 1) * ROWS_A_PAGE : self.page * ROWS_A_PAGE])
