"""Starting and stopping the daemon."""

import errno
import logging
import secrets as randomness
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout
from prometheus_client import CollectorRegistry, ProcessCollector, disable_created_metrics

from dayahead.daemon import console
from dayahead.daemon.app import create_app, is_loopback
from dayahead.daemon.clock import Clock
from dayahead.daemon.jobs.scheduler import Jobs
from dayahead.daemon.monitoring import logs, probes
from dayahead.daemon.monitoring.metrics import SiteCollector
from dayahead.daemon.site.service import SiteService
from dayahead.daemon.site.tokens import Holder
from dayahead.errors import DayaheadError, InputError
from dayahead.plan.publishers import Webhook, publishers
from dayahead.system.settings.service import read_secrets

log = logging.getLogger(__name__)


def serve(folder: Path, host: str, port: int, clock: Clock | None = None) -> None:
    secrets = read_secrets()
    service = SiteService(folder.resolve(), secrets, clock)
    if not is_loopback(host) and not service.tokens.required:
        raise InputError(f"--host: {host!r} is not a loopback address, so set DAYAHEAD_OPERATE_TOKENS__NAME first")
    for publisher in publishers(service.site, secrets).values():
        if isinstance(publisher, Webhook):
            publisher.signing_key()
    with _sole_daemon(service.folder), _listening(host, port) as listener:
        service.ledger.runs.open()  # a ledger that is too new stops the start
        logs.configure()
        disable_created_metrics()
        registry = CollectorRegistry()
        jobs = Jobs(service, secrets, registry)
        registry.register(SiteCollector(service, jobs.delivery))
        ProcessCollector(registry=registry)
        app = create_app(service, probes.router(service, registry, jobs.is_alive), console.router(service))
        config = uvicorn.Config(app, log_config=None, access_log=False, ws="none", timeout_graceful_shutdown=5)
        server = uvicorn.Server(config)
        for each in (signal.SIGTERM, signal.SIGINT):  # uvicorn raises the signal again once it has stopped
            signal.signal(each, lambda *_: setattr(server, "should_exit", True))
        _announce(service, host, listener.getsockname()[1])
        jobs.start()
        try:
            server.run([listener])
        finally:
            jobs.stop()
        log.info("stopped")


@contextmanager
def _sole_daemon(folder: Path) -> Iterator[None]:
    """The kernel frees the lock however the process ends."""
    lock = FileLock(folder / ".daemon.lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise DayaheadError(f"{folder}: another daemon is already serving this site") from None
    try:
        yield
    finally:
        lock.release()


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise DayaheadError(f"port {port} is in use; choose another with --port") from None
        raise InputError(f"cannot listen on {host} port {port}: {getattr(error, 'strerror', error)}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _announce(service: SiteService, host: str, port: int) -> None:
    url = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
    log.info("started", extra=logs.fields(site=service.folder, url=url))
    print(f"Serving {service.site.settings.name} at {url}", flush=True)
    if service.site.settings.simulated and not service.tokens.required:
        token = randomness.token_hex(12)
        service.tokens.grant(Holder("demo", "operate"), token)
        print(f"This site is simulated. To make changes, sign in with this one-off token: {token}", flush=True)
