"""What operators and weather services call their columns. Each pattern is searched for in a heading's name."""


def _word(words: str) -> str:
    return f"(^|_)({'|'.join(words.split())})(_|$)"


def _whole(words: str) -> str:
    return f"^({'|'.join(words.split())})(_(utc|gmt|local|lst|[a-z]{{1,3}}t))?$"


DATED = (
    "time|date|stamp|period|interval|day|datum|zeit|fecha|mtu|utc|start|(^|_)end|تاريخ|وقت|^ts$|^$|yyyymmdd|"
    + _word("data dato doba tarih päivä dátum tanggal ngày дата ημερομηνία 日付 年月日 日時 日期 날짜 일자 일시")
)
HOURS = "|".join(
    (
        _word("hour hr he hb hora heure stunde uur ora time الساعة ساعة"),
        "^h$|^hour(end|begin)",
        _whole("hh heures horas ore godzina godz hodina óra timme tunti tund valanda stunda saat sat jam giờ uhrzeit"),
        _whole("час година ώρα 時 時刻 時間 时 时刻 时间 小时 시 시각 시간 거래시간"),
    )
)
PERIODS = "|".join(
    (
        _word("period interval quarter sp isp"),
        _whole("periodo período période periode perioda okres kwadrans viertelstunde ptu slot time_block"),
        _whole("コマ 時刻コード 时段"),
    )
)
YEAR = _whole("year yr yyyy jahr año ano anno année annee rok jaar år vuosi yıl год 年 년")
MONTH = _whole("month mo mm monat mes mês mese mois miesiąc měsíc maand månad måned kk ay месяц 月 월")
DAY = _whole("day dy dd tag día dia giorno jour dzień den dag pv gün день 日 일")
HOUR = _whole("hour hr hh stunde hora heure ora godzina uur 時 时 시")
MINUTE = _whole("minute mn mi minuto minuta minuut 分 분")

ENDING = (
    _word("end ending ended he to until bis hourending ende fin fine hasta koniec 終了 结束 종료")
    + "|intervalend|endtime"
)
STARTING = _word("start starting begin beginning hb from von beginn anfang début debut inicio início inizio desde")
PUBLISHED = r"publi(sh|c)|creat|updat|modif|changed|issue|revis|insert|retriev|exported|(^|_)(run|as_of)(_|$)"
"""A time that says when a row was made, and not which interval it is about."""
ZONE = r"time_?zone|zeitzone|fuseau|zona_horaria|huso|fuso|aikavyöhyke|(^|_)tz(_|$)|utc_offset|^offset$"
REPEAT_FLAG = r"(^|_)(is)?dst|repeated|duplicate_hour|^fold$|summer_?time|daylight_sav|sommerzeit|verano"

SERIES_NAME = r"^(series|tag|variable|name|point|signal)$"
UNITS = _word("units? uom einheit unité unite unidad unidade unità jednostka eenheid enhet 単位 单位 단위")
STATUS = _word("status quality qual flag comments? notes? remarks? verified") + "|^qn_"
IDENTIFIER = r"(^|_)(id|code)$|^id_|(period|region|station|unit|pt|du|run|node|zone|area|plant|site|meter)_?(id|no|nr)$"
CATEGORY = (
    r"^(zone|area|region|bus|node|station|stn|unit|plant|site|meter|feeder|turbine|location|no|nr)$"
    r"|(^|_)(type|group|number|version|key|index|rank)$"
)
"""Among the rows of a long table, whole numbers under such a name tell what a row is about."""
