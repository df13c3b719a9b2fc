"""The import path under which release 0.1 documented the priority list."""

from dayahead.schedule.fallback.priority_list import priority_list

__all__ = ["priority_list"]
