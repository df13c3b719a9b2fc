import gzip
import logging
from datetime import timedelta

import pytest

from dayahead.feeds.base import FeedError
from dayahead.feeds.documents import MOST_BYTES, load_json
from dayahead.feeds.http import Client
from dayahead.system.settings.feeds import FeedConfig
from tests.feeds.services import CUT_SHORT, KEY, SLOW, TRICKLE

GOOD = (200, {"fine": True})


@pytest.fixture
def get(services):
    def call(*script, **settings):
        services.script.extend(script)
        client = Client("tso", FeedConfig(kind="url", key=KEY, **settings), reason=bytes.decode)
        return client.get(services.url + "/data?area=1", [("api_key", KEY)], load_json)

    return call


def test_passing_failures_are_tried_again_after_ever_longer_waits(get, services, waits):
    assert get((503, "<html>"), CUT_SHORT, (200, '{"fine": tr'), GOOD) == {"fine": True}
    first, second, third = filter(None, waits)
    assert 1.5 <= first < second < third <= 10
    assert services.requests == [("/data", {"area": "1", "api_key": KEY})] * 4


@pytest.mark.parametrize(
    ("reply", "tries", "message"),
    [
        ((500, "broken"), 4, "HTTP 500 Internal Server Error: broken"),
        ((429, ""), 4, "HTTP 429"),
        (CUT_SHORT, 4, "the connection to 127.0.0.1 failed"),
        ((400, "bad range"), 1, "HTTP 400 Bad Request: bad range"),
        ((401, ""), 1, "check DAYAHEAD_FEEDS__TSO__KEY"),
        ((302, "", {"Location": "/elsewhere"}), 1, "redirects are not followed"),
        ((200, "[" * 100_000), 1, "nested deeper"),
        ((200, "[" * 40 + "]" * 40), 1, "nested deeper"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_tries_are_bounded_and_a_lasting_refusal_is_not_repeated(get, services, reply, tries, message):
    with pytest.raises(FeedError, match=message):
        get(*[reply] * 9)
    assert len(services.requests) == tries


@pytest.mark.parametrize("reply", [SLOW, TRICKLE])
def test_a_reply_has_a_deadline(get, reply):
    with pytest.raises(FeedError, match=r"did not answer within 0\.2 s"):
        get(reply, timeout_s=0.2, retries=0)


def test_a_reply_that_unpacks_past_the_limit_is_dropped(get):
    with pytest.raises(FeedError, match="larger than the limit"):
        get((200, gzip.compress(bytes(MOST_BYTES + 1), 1), {"Content-Encoding": "gzip"}))


def test_a_short_rest_is_taken_and_a_long_one_handed_on(get, waits):
    assert get((429, "", {"Retry-After": "30"}), GOOD) and 30 in waits
    with pytest.raises(FeedError) as raised:
        get((429, "", {"Retry-After": "3600"}))
    assert raised.value.pause == timedelta(hours=1)


def test_the_key_reaches_no_log_and_no_error(get, caplog):
    with caplog.at_level(logging.DEBUG), pytest.raises(FeedError) as raised:
        get((400, f"{KEY} is wrong"))
    assert "api_key=***" in caplog.text and "*** is wrong" in str(raised.value)
    assert "s3cret" not in caplog.text + str(raised.value)
