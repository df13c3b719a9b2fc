"""Verification, and the backups and restores that rest on it."""

import errno
import os
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

from dayahead.daemon.storage.integrity import faults_in
from dayahead.daemon.storage.redaction import redacted
from dayahead.ledger import recovery
from tests.sites import write_site


def cut(path):
    os.truncate(path, path.stat().st_size // 2)


def test_each_kind_of_stored_file_is_named_when_it_is_cut_short(old_site, dayahead):
    assert dayahead("verify", old_site).status == 0
    kinds = ["ledger.sqlite", "history/*.parquet", "history/feeds/*.json", "models/v*/bundle/*.onnx"]
    kinds += ["plans/*/r0001/plan.json", "plans/*/r0002/plan.html", "scorecards/*.json"]
    damaged = [min(old_site.glob(kind)) for kind in kinds]
    for path in damaged:
        cut(path)
    outcome = dayahead("verify", old_site)
    assert outcome.status == 1
    assert [path for path in damaged if path.name not in outcome.err] == []
    assert dayahead("verify", old_site / "models").status == 2


@pytest.mark.parametrize("lost", ["plans/*/r0001", "history/index.json", "models/current.json", "history/*.parquet"])
def test_what_is_missing_is_named(old_site, lost):
    path = min(old_site.glob(lost))
    path.rename(old_site.parent / "elsewhere")
    assert any(path.name in fault for fault in faults_in(old_site))


def test_a_backup_of_a_damaged_site_is_kept_beside_the_good_one(old_site, dayahead, tmp_path):
    file = tmp_path / "site.zip"
    assert dayahead("backup", old_site, file).status == 0
    good, month = file.read_bytes(), min(old_site.glob("history/*.parquet"))
    cut(month)
    outcome = dayahead("backup", old_site, file)
    assert (outcome.status, file.read_bytes()) == (1, good)
    assert str(month) in outcome.err
    assert [dayahead("verify", tmp_path / name).status for name in ("site.zip", "site.damaged.zip")] == [0, 1]
    assert month.name in dayahead("restore", tmp_path / "site.damaged.zip", tmp_path / "new").err


def test_a_site_that_has_lost_its_ledger_replaces_no_backup(old_site, dayahead, tmp_path):
    file = tmp_path / "site.zip"
    recovery.keep_witness(old_site, datetime.now(UTC))
    assert dayahead("backup", old_site, file).status == 0
    (old_site / "ledger.sqlite").unlink()
    assert "emptied" in dayahead("backup", old_site, file).err
    assert "ledger.sqlite" in zipfile.ZipFile(file).namelist()


def test_a_restore_stays_within_its_folder_as_a_mount_point_requires(dayahead, tmp_path, monkeypatch):
    dayahead("backup", write_site(tmp_path / "site"), tmp_path / "site.zip")
    volume, rename = tmp_path / "volume", Path.rename
    (volume / "lost+found").mkdir(parents=True)

    def within(source, target):
        if volume not in source.parents or volume not in target.parents:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", within)
    assert dayahead("restore", tmp_path / "site.zip", volume).status == 0
    assert {path.name for path in volume.iterdir()} == {"lost+found", *os.listdir(tmp_path / "site")}  # noqa: PTH208


@pytest.mark.parametrize(
    ("key", "address", "kept"),
    [
        ("publish.webhooks.a", "https://ems.test/hooks/dayahead", None),
        ("publish.webhooks.a", "https://u:p@ems.test/in?k=abc&x", "https://REDACTED@ems.test/in?k=REDACTED&REDACTED"),
        ("publish.webhooks.a", "https://ems.test/T01/Xy7pQ2mN8vLk3RtW", "https://ems.test/T01/REDACTED"),
        ("publish.webhooks.a", "https://u:it's@[::1]:8/", "https://REDACTED@[::1]:8/"),
        ("feeds.a.url", "https://tso.test/load_2026_hourly_values.csv?from={start}&area=10YES-REE------0", None),
        ("feeds.a.url", "https://me:{key}@tso.test/?token={key}", None),
        ("feeds.a.url", "https://tso.test/?apiKey=abc&to={end}", "https://tso.test/?apiKey=REDACTED&to={end}"),
        ("feeds.a.url", "https://tso.test/3f9a0c1be27d44aa90817cde/load", "https://tso.test/REDACTED/load"),
    ],
)
def test_an_address_loses_its_secrets_and_nothing_else(key, address, kept):
    line = 'name = "جزيرة"\r\n{} = "{}"  # ours\r\n'
    assert redacted(line.format(key, address).encode()).decode() == line.format(key, kept or address)


def test_a_restore_says_which_address_lacks_its_secret(dayahead, tmp_path, monkeypatch):
    settings = "# was https://old.test/?key=hush\n[publish]\nwebhooks.ems = 'https://ems.test/?key=hush'"
    site = write_site(tmp_path / "site", settings)
    (site / "dayahead.toml.bak").write_text("broken = [\n" + settings)
    assert dayahead("backup", site, tmp_path / "site.zip").status == 0
    with zipfile.ZipFile(tmp_path / "site.zip") as archive:
        assert not any(b"hush" in archive.read(name) for name in archive.namelist())
    assert "DAYAHEAD_PUBLISH__WEBHOOKS__EMS" in dayahead("restore", tmp_path / "site.zip", tmp_path / "new").err
    monkeypatch.setenv("DAYAHEAD_PUBLISH__WEBHOOKS__EMS", "https://ems.test/?key=hush")
    assert dayahead("verify", tmp_path / "new").err == ""
