"""What an edit of a site's settings and tables changes, in words that hold no secret."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from dayahead.system.events import Outage, Override
from dayahead.system.site import Site


def differences(old: Site, new: Site) -> Iterator[str]:
    """Each setting and each value of a table, before and after. An address may be a secret, so it is only named."""
    yield from _changed("", _flat(_settings(old)), _flat(_settings(new)))
    before, after = _addresses(old), _addresses(new)
    for name in sorted(before | after):
        if before.get(name) != after.get(name):
            yield f"{name}: {'added' if name not in before else 'removed' if name not in after else 'changed'}"
    for kind in dict.fromkeys([*old.equipment, *new.equipment]):
        was, now = ({each.name: each for each in site.equipment.get(kind, ())} for site in (old, new))
        for name in dict.fromkeys([*was, *now]):
            if name in was and name in now:
                yield from _changed(f"{name}: ", _flat(was[name]), _flat(now[name]))
            else:
                yield f"{name}: {'added to' if name in now else 'removed from'} the {kind}"
    windows: list[set[Outage | Override]] = [{*site.outages, *site.overrides} for site in (old, new)]
    for change, rows in ("added", windows[1] - windows[0]), ("removed", windows[0] - windows[1]):
        yield from sorted(f"{_described(window)}: {change}" for window in rows)
    dated = [{*site.dated.rows, *site.dated.series} for site in (old, new)]
    for change, values in ("added", dated[1] - dated[0]), ("removed", dated[0] - dated[1]):
        yield from sorted(f"dated {', '.join(map(_shown, _flat(each).values()))}: {change}" for each in values)
    yield from _changed("calendar: ", _flat(old.region), _flat(new.region))


def removed(old: Site, new: Site) -> list[str]:
    """The equipment that is gone, of each kind that has become fewer. A name that is only changed is not gone."""
    gone = []
    for kind, parts in old.equipment.items():
        left = {each.name for each in new.equipment.get(kind, ())}
        if len(left) < len(parts):
            gone += [each.name for each in parts if each.name not in left]
    return gone


def _settings(site: Site) -> dict[str, Any]:
    """With the sections that a plan does not record and that hold no secret."""
    sections = {
        name: getattr(site.settings, name).model_dump(mode="json") for name in ("backup", "retention", "access")
    }
    return site.settings.recorded() | sections


def _addresses(site: Site) -> dict[str, object]:
    settings = site.settings
    named: dict[str, object] = {f"feeds.{name}": feed for name, feed in settings.feeds.items()}
    named |= {f"publish.webhooks.{name}": url for name, url in settings.publish.webhooks.items()}
    return named | ({"publish.folder": settings.publish.folder} if settings.publish.folder else {})


def _described(window: Outage | Override) -> str:
    what = f"ordered {window.state}" if isinstance(window, Override) else f"limited to {window.available_mw:g} MW"
    return f"{window.unit} {what} from {window.start:%Y-%m-%d %H:%M%z} to {window.end:%Y-%m-%d %H:%M%z}"


def _changed(prefix: str, old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    for name in dict.fromkeys([*old, *new]):
        if (was := old.get(name)) != (now := new.get(name)):
            yield f"{prefix}{name} from {_shown(was)} to {_shown(now)}"


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "none" if value in (None, "") else f"{value:.10g}" if isinstance(value, float) else str(value)


def _flat(value: Any, name: str = "") -> dict[str, Any]:
    """The single values in nested records, by names such as `reserve.policy` and `curve.2.mw`."""
    if is_dataclass(value):
        value = {each.name: getattr(value, each.name) for each in fields(value)}
    elif isinstance(value, tuple | list):
        value = dict(enumerate(value, 1))
    if not isinstance(value, Mapping):
        return {name: value}
    parts = (_flat(each, f"{name}.{key}".lstrip(".")) for key, each in value.items())
    return {key: each for part in parts for key, each in part.items()}
