"""The one reader of users' tables, in whatever form they were saved. docs/files.md lists the forms and limits."""

from dayahead.readers.records import Table, find_table, read_table

__all__ = ["Table", "find_table", "read_table"]
