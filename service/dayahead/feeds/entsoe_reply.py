"""The documents of the ENTSO-E Transparency Platform."""

import zipfile
import zlib
from collections.abc import Iterator
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from dayahead.feeds.base import BadReply, FeedError
from dayahead.feeds.documents import MOST_BYTES, MOST_VALUES, expecting, load_xml
from dayahead.history.tidy import joined, nanoseconds, tidy
from dayahead.size_limits import ZIP, open_zip

NO_DATA = "No matching data found"
_TYPES = {
    "B01": "biomass",
    "B02": "lignite",
    "B03": "coal_gas",
    "B04": "gas",
    "B05": "hard_coal",
    "B06": "oil",
    "B07": "oil_shale",
    "B08": "peat",
    "B09": "geothermal",
    "B10": "pumped_storage",
    "B11": "run_of_river",
    "B12": "reservoir",
    "B13": "marine",
    "B14": "nuclear",
    "B15": "other_renewable",
    "B16": "solar",
    "B17": "waste",
    "B18": "wind_offshore",
    "B19": "wind_onshore",
    "B20": "other",
    "B25": "storage",
}


def reason(content: bytes) -> str:
    return load_xml(content).findtext("Reason/text", "")


def series_in(content: bytes) -> pd.DataFrame:
    """No rows if the platform has none for the request."""
    parts: list[pd.DataFrame] = []
    room = MOST_VALUES
    for root in map(load_xml, _documents(content)):
        if root.tag == "Acknowledgement_MarketDocument":
            if NO_DATA not in (text := root.findtext("Reason/text", "")):
                raise FeedError(f"ENTSO-E says: {text}")
            continue
        with expecting("a load, generation or price document from ENTSO-E"):
            if root.tag not in ("GL_MarketDocument", "Publication_MarketDocument"):
                raise ValueError(root.tag)
            for series in root.iterfind("TimeSeries"):
                for period in series.iterfind("Period"):
                    parts.append(_period(root, series, period, room))
                    room -= len(parts[-1])
    return _without_overlaps(joined(parts))


def with_idle_output(rows: pd.DataFrame) -> pd.DataFrame:
    """With an output of zero where a type is reported as consumption instead, as wind is in a calm.

    Some operators report both all the time. For them, an absent output is a gap.
    """
    parts = [rows]
    for name in (name for name in rows["series"].unique() if name.endswith("_consumption_mw")):
        output_name = name.replace("_consumption", "")
        drawn, output = (rows[rows["series"] == each].sort_values("time") for each in (name, output_name))
        if len(output):
            starts, ends = (nanoseconds(output["time"]), nanoseconds(output["time"] + output["duration"]))
            last = np.searchsorted(starts, nanoseconds(drawn["time"] + drawn["duration"])) - 1
            alone = (last < 0) | (ends[last] <= nanoseconds(drawn["time"]))
            if 2 * alone.sum() > (drawn["value"] > 0).sum():
                parts.append(drawn[alone & (drawn["value"] > 0)].assign(series=output_name, value=0.0))
    return joined(parts)


def _documents(content: bytes) -> Iterator[bytes]:
    if not content.startswith(ZIP):
        yield content
        return
    archive = open_zip("the reply", content, MOST_BYTES)
    try:
        yield from (archive.read(name) for name in archive.namelist() if not name.endswith("/"))
    except (zipfile.BadZipFile, RuntimeError, EOFError, zlib.error):
        raise BadReply("the reply is a damaged zip file") from None


def _period(root: Element, series: Element, period: Element, room: int) -> pd.DataFrame:
    start, end = (pd.Timestamp(period.findtext(f"timeInterval/{edge}", "")) for edge in ("start", "end"))
    step = pd.Timedelta(period.findtext("resolution", ""))
    count = (end - start) // step
    if count > room:
        raise FeedError(f"the reply expands to more than the limit of {MOST_VALUES:,} values")
    values = np.full(count, np.nan)
    for point in period.iterfind("Point"):
        if not 1 <= (position := int(point.findtext("position", ""))) <= count:
            raise ValueError(position)
        values[position - 1] = float(point.findtext("quantity") or point.findtext("price.amount") or "")
    if series.findtext("curveType") == "A03":  # a value holds until the next point, or the period's end
        values = pd.Series(values).ffill().to_numpy()
    return tidy(_name(root, series, step), pd.date_range(start, periods=count, freq=step), values, step)


def _name(root: Element, series: Element, step: pd.Timedelta) -> str:
    if root.findtext("type") == "A44":  # each resolution is a market of its own
        return f"price_{step.seconds // 60}min_{series.findtext('currency_Unit.name', '').lower()}_per_mwh"
    if series.findtext("quantity_Measure_Unit.name") != "MAW" or root.tag != "GL_MarketDocument":
        raise ValueError("not power")
    words = ["load" if root.findtext("type") == "A65" else "generation"]
    if code := series.findtext("MktPSRType/psrType"):
        words = [_TYPES.get(code, code.lower())]
    if words != ["load"] and series.find("outBiddingZone_Domain.mRID") is not None:
        words.append("consumption")
    if root.findtext("process.processType", "A16") != "A16":
        words.append("forecast")
    return "_".join([*words, "mw"])


def _without_overlaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Where a series comes at two resolutions, the finer is kept."""
    rows = rows.sort_values("duration", kind="stable", ascending=False)
    return rows.drop_duplicates(["series", "time"], keep="last").sort_values(["series", "time"])
