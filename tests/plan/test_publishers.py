import socket
from datetime import UTC, datetime

import pytest

from dayahead.errors import DayaheadError, InputError
from dayahead.plan.publishers import Webhook, signature
from tests.plan.render.report.synthetic import synthetic_plan


def test_the_signature_matches_the_standard_webhooks_example():
    key = Webhook("ems", "", "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw").signing_key()
    signed = signature(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", "1614265330", b'{"test": 2432232314}')
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


@pytest.mark.parametrize("secret", ["", "short", "whsec_not base64 at all, though long"])
def test_a_weak_or_malformed_secret_is_refused(secret):
    with pytest.raises(InputError, match="DAYAHEAD_WEBHOOK_SECRETS__EMS"):
        Webhook("ems", "", secret).signing_key()


def test_an_absent_receiver_is_reported_without_its_address():
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        webhook = Webhook("ems", f"http://127.0.0.1:{deaf.getsockname()[1]}/hidden", "s" * 16)
        with pytest.raises(DayaheadError, match=r"^the receiver did not answer \(ConnectError\)$"):
            webhook.deliver(synthetic_plan(["A", "B"]), "key", datetime.now(UTC))
