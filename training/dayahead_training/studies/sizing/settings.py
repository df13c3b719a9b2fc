"""The keys of a sizing study, in its two models."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dayahead.errors import Fault, InputError
from dayahead.readers.options import SeriesOptions
from dayahead.system.assets import PvPlant
from dayahead.validation import Section
from dayahead_training.studies import sections
from dayahead_training.studies.sections import Amount, Efficiency, Height, Place, Positive, Seed, Share
from dayahead_training.studies.study_file import StudyText

Years = Annotated[float, Field(ge=1, le=100, strict=True)]
Count = Annotated[int, Field(ge=0, le=10**7, strict=True)]
Day = Annotated[date, Field(ge=date(1700, 1, 1), le=date(2250, 1, 1))]


class FileOrSite(SeriesOptions):
    file: Place | None = None
    site: Place | None = None
    forecast: bool = False

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.file is None) == (self.site is None):
            raise ValueError("give either file or site")
        if self.forecast and self.site is None:
            raise ValueError("forecast needs a site, whose models make it")
        return self


class Load(FileOrSite):
    column: str = "load_mw"
    unit: Literal["W", "kW", "MW"] | None = None
    first_day: Day | None = None
    last_day: Day | None = None
    mean_kw: Positive | None = None


class Weather(SeriesOptions):
    file: Place
    any_year: bool = False
    latitude: float | None = Field(default=None, ge=-90, le=90)
    longitude: float | None = Field(default=None, ge=-180, le=180)
    ghi_column: str = "ghi_wm2"
    temperature_column: str = "temperature_c"
    wind_column: str = "wind_speed_ms"
    wind_height_m: Height | None = None


class Profile(FileOrSite):
    column: str | None = None
    capacity_mw: Positive | None = None
    any_year: bool = False

    @model_validator(mode="after")
    def _names_its_column(self) -> Self:
        if self.file and self.column is None:
            raise ValueError("a file needs a column")
        return self


class Pv(Section):
    profile: Profile | None = None
    tilt_deg: float = Field(default=PvPlant.tilt_deg, ge=0, le=90)
    azimuth_deg: float | None = Field(default=None, ge=0, le=360)
    temperature_coefficient_per_c: float = Field(default=PvPlant.temperature_coefficient_per_c, ge=-0.02, le=0)
    soiling: Share = PvPlant.soiling


class Wind(sections.PowerCurve):
    profile: Profile | None = None


class Battery(Section):
    charge_efficiency: Efficiency = 0.9
    discharge_efficiency: Efficiency = 0.9
    self_discharge_per_h: float = Field(default=0.001, ge=0, le=0.1)
    depth_of_discharge: Efficiency = 1.0


class Priced(Section):
    """Bought whole, and again each time its life ends."""

    price: Positive
    maintenance_per_year: Amount = 0
    life_years: Years


class Counted(Priced):
    max_count: Count = 10_000


class Panel(Counted, Pv):
    rated_kw: Positive


class Turbine(Counted, Wind):
    rated_kw: Positive


class BatteryUnit(Counted, Battery):
    capacity_kwh: Positive
    initial_charge: Share = 0.3


class Converter(Priced):
    rated_kw: Positive
    efficiency: Efficiency = 0.95


class Installed(Section):
    fixed_cost: Amount = 0
    life_years: Years


class Plant(Installed):
    cost_per_kw: Positive
    max_kw: Amount | None = None


class PvCapacity(Plant, Pv):
    pass


class WindCapacity(Plant, Wind):
    pass


class BatteryCapacity(Installed, Battery):
    cost_per_kwh: Positive
    max_kwh: Amount | None = None


class Finance(Section):
    currency: str = "USD"
    discount_rate: float = Field(ge=0, lt=1, strict=True)


class ProjectFinance(Finance):
    project_years: Years


class Search(Section):
    population: int = Field(default=50, ge=2, le=500)
    iterations: int = Field(default=100, ge=1, le=10_000)


class Sizing(sections.Study):
    max_lpsp: float = Field(default=0, ge=0, lt=1, strict=True)
    wind_years: int = Field(default=0, ge=0, le=20_000, strict=True)
    seed: Seed = 0
    load: Load
    weather: Weather | None = None


class OffGrid(Sizing):
    model: Literal["off-grid"]
    finance: ProjectFinance
    pv: Panel | None = None
    wind: Turbine | None = None
    battery: BatteryUnit | None = None
    converter: Converter
    search: Search = Search()


class Capacity(Sizing):
    model: Literal["capacity"]
    finance: Finance
    pv: PvCapacity | None = None
    wind: WindCapacity | None = None
    battery: BatteryCapacity | None = None


SizingStudy = OffGrid | Capacity


def read_study(path: Path) -> SizingStudy:
    text = StudyText.read(path)
    study: SizingStudy
    study = text.as_study(OffGrid) if text.model("off-grid", "capacity") == "off-grid" else text.as_study(Capacity)
    if causes := _contradictions(study):
        raise InputError(*(Fault(cause, str(path)) for cause in causes))
    return study


def _contradictions(study: SizingStudy) -> list[str]:
    sources = {name: source for name, source in (("pv", study.pv), ("wind", study.wind)) if source}
    causes = [] if sources else ["there is nothing to generate with; add [pv] or [wind]"]
    if study.weather is None:
        bare = (name for name, source in sources.items() if source.profile is None)
        causes += [f"{name}: needs [weather] or [{name}.profile]" for name in bare]
    if study.wind_years and (study.wind is None or study.wind.profile):
        causes.append("wind_years: needs [wind] with speeds from [weather], not a profile")
    battery = study.battery
    if isinstance(battery, BatteryUnit) and battery.initial_charge + battery.depth_of_discharge < 1 - 1e-9:
        causes.append("battery.initial_charge: is below what battery.depth_of_discharge leaves in the battery")
    return causes
