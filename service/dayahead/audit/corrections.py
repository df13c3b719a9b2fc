"""The corrections that were in the ledger when a plan was made.

Those that the plan records become dated values and forecasts, to which the other rules hold it.
"""

from collections.abc import Iterator

from dayahead.audit.finding import Finding
from dayahead.audit.stretch import Stretch
from dayahead.system.corrections import objections
from dayahead.system.events import Window


def check_corrections(stretch: Stretch) -> Iterator[Finding]:
    revision = stretch.revision
    for each in revision.archive.ledger.corrections.known(revision.known_by, revision.start):
        if each not in stretch.plan.provenance.corrections and not any(objections(stretch.site, each)):
            touched = Window(each.name, each.start, each.end).intervals(revision.horizon)
            for t in [t for t in touched if t in stretch.intervals][:1]:
                yield stretch.finding("correction", each.name, t, f"the plan ignores the correction that {each.effect}")
