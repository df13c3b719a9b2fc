"""JSON and XML from outside, within limits."""

import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from dayahead.feeds.base import BadReply, FeedError

MOST_BYTES = 64 * 2**20
MOST_DEPTH = 32
MOST_VALUES = 2_000_000
_TOO_DEEP = f"the reply is nested deeper than the limit of {MOST_DEPTH} levels"


def load_json(content: bytes) -> Any:
    try:
        document = json.loads(content)
    except RecursionError:
        raise FeedError(_TOO_DEEP) from None
    except ValueError:
        raise BadReply("the reply is not JSON, or is cut short") from None
    level = [document]
    for _ in range(MOST_DEPTH):
        inside = (each.values() if isinstance(each, dict) else each for each in level if isinstance(each, dict | list))
        level = [child for children in inside for child in children if isinstance(child, dict | list)]
    if level:
        raise FeedError(_TOO_DEEP)
    return document


def load_xml(content: bytes) -> Element:
    """The root, with the namespaces taken off all tags."""
    depth, count = 0, 0
    try:
        for event, element in iterparse(io.BytesIO(content.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            count += event == "start"
            if depth > MOST_DEPTH:
                raise FeedError(_TOO_DEEP)
            if count > MOST_VALUES:
                raise FeedError(f"the reply has more than the limit of {MOST_VALUES:,} elements")
            element.tag = element.tag.rpartition("}")[2]
    except DefusedXmlException:
        raise FeedError("the reply declares XML entities, which are not read") from None
    except (ParseError, ValueError, LookupError):
        raise BadReply("the reply is not XML, or is cut short") from None
    return element


@contextmanager
def expecting(what: str) -> Iterator[None]:
    """A missing field, or one of the wrong type, means that the document is something else."""
    try:
        yield
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise BadReply(f"the reply is not {what}") from None
