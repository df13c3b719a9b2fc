"""Every command that reads a file of series takes the same flags."""

import pytest

from dayahead.cli import run

WINDOW = "--timezone UTC --test-from 2026-01-02"
FLAGS = "--override-zone --skipped-hour drop --layout series-columns --no-value x --select mw --label farm"


@pytest.mark.parametrize(
    "command",
    [
        f"backtest --target mw --kind wind {WINDOW} --test-to 2026-01-03 --out out.csv",
        f"nowcast --wind mw {WINDOW}",
        "scenarios --column mw --timezone UTC --out out.csv",
        "read --timezone UTC",
    ],
)
def test_the_flags_reach_the_reader(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wind.csv").write_text("time,farm,mw\n2026-01-01 00:00,a,1\n2026-01-01 01:00,a,2\n")
    assert run([*command.split(), "wind.csv", *FLAGS.split(), "--where", "county=Kent"]) == 2
    assert "county" in capsys.readouterr().err
