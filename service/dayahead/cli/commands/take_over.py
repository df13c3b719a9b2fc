from dayahead.cli.common import SERVICE, SiteFolder, account, say

PANEL = SERVICE


def command(site: SiteFolder) -> None:
    """Make a standby the primary. Stop the old primary first. The standby's daemon starts planning at once.

    Example: `dayahead take-over my-standby`
    """
    from datetime import UTC, datetime

    from dayahead.daemon.storage.standby import take_over

    for line in take_over(site, datetime.now(UTC), account()):
        say(f"warning: {line}")
    print(f"{site}: is the primary")
