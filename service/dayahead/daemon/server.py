"""Starting and stopping the daemon."""

import errno
import logging
import secrets as randomness
import signal
import socket
import ssl
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout
from prometheus_client import CollectorRegistry, ProcessCollector, disable_created_metrics

from dayahead.daemon import Options, console
from dayahead.daemon.app import create_app, is_loopback, sub_path
from dayahead.daemon.clock import Clock
from dayahead.daemon.jobs.scheduler import Jobs
from dayahead.daemon.monitoring import logs, probes
from dayahead.daemon.monitoring.metrics import SiteCollector
from dayahead.daemon.site.service import SiteService
from dayahead.daemon.site.tokens import Holder
from dayahead.daemon.storage.redaction import missing_secrets
from dayahead.daemon.storage.standby import become_standby
from dayahead.errors import DayaheadError, InputError
from dayahead.plan.publishers import Webhook, publishers
from dayahead.system.settings.service import read_secrets

log = logging.getLogger(__name__)


def serve(folder: Path, host: str, port: int, clock: Clock | None, options: Options) -> None:
    secrets, root_path = read_secrets(), sub_path(options.root_path)
    _check_tls(options.tls_cert, options.tls_key)
    warnings = become_standby(folder, options.standby_of) if options.standby_of else []
    service = SiteService(folder.resolve(), secrets, clock)
    if not is_loopback(host) and not service.tokens.required:
        raise InputError(f"--host: {host!r} is not a loopback address, so set DAYAHEAD_OPERATE_TOKENS__NAME first")
    for publisher in publishers(service.site, secrets).values():
        if isinstance(publisher, Webhook):
            publisher.signing_key()
    with _sole_daemon(service.folder), _listening(host, port) as listener:
        service.ledger.runs.open()  # a ledger that is too new stops the start
        logs.configure()
        for warning in (*warnings, *missing_secrets(service.folder)):
            log.warning(warning)
        service.tokens.announce()
        disable_created_metrics()
        registry = CollectorRegistry()
        jobs = Jobs(service, secrets, registry)
        registry.register(SiteCollector(service, jobs.delivery))
        ProcessCollector(registry=registry)
        app = create_app(
            service, probes.router(service, registry, jobs.is_alive), console.router(service), root_path=root_path
        )
        registry.register(app.state.gate.failures)
        config = uvicorn.Config(
            app,
            log_config=None,
            access_log=False,
            ws="none",
            timeout_graceful_shutdown=5,
            proxy_headers=False,  # the gate must see who is really connected
            ssl_certfile=options.tls_cert,
            ssl_keyfile=options.tls_key,
        )
        server = uvicorn.Server(config)
        for each in (signal.SIGTERM, signal.SIGINT):  # uvicorn raises the signal again once it has stopped
            signal.signal(each, lambda *_: setattr(server, "should_exit", True))
        address = f"{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        _announce(service, f"{'https' if options.tls_cert else 'http'}://{address}{root_path}/")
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


def _check_tls(cert: Path | None, key: Path | None) -> None:
    if cert is None:
        if key:
            raise InputError("--tls-key: needs --tls-cert too")
        return
    for path in filter(None, (cert, key)):
        path.open("rb").close()  # its error names the file
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, key, password="")
    except ssl.SSLError:
        needed = "a PEM certificate chain, with its unencrypted key in the same file or in --tls-key"
        raise InputError(f"--tls-cert: {cert} must be {needed}") from None


def _listening(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, UnicodeError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise DayaheadError(f"port {port} is in use; choose another with --port") from None
        raise InputError(f"cannot listen on {host} port {port}: {getattr(error, 'strerror', error)}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _announce(service: SiteService, url: str) -> None:
    log.info("started", extra=logs.fields(site=service.folder, url=url))
    print(f"Serving {service.site.settings.name} at {url}", flush=True)
    if service.site.settings.simulated and not service.tokens.required:
        token = randomness.token_hex(12)
        service.tokens.grant(Holder("demo", "operate"), token)
        print(f"This site is simulated. To make changes, sign in with this one-off token: {token}", flush=True)
