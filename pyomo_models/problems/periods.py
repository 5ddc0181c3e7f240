"""Lengths of time: how long each is, and the words that people have for it."""

import re
import unicodedata
from functools import cache
from typing import Literal, NamedTuple, get_args

TimeUnit = Literal["hour", "day", "week", "month", "year"]
TIME_UNITS: tuple[TimeUnit, ...] = get_args(TimeUnit)

#: A year is 365 days or 12 months. Whole minutes keep the ratios exact.
_MINUTES = {
    "minute": 1,
    "hour": 60,
    "day": 1440,
    "week": 10_080,
    "month": 43_800,
    "quarter": 131_400,
    "year": 525_600,
}
#: Without accents, as `plain_letters` leaves them.
_WORDS = {
    "minute": "minutes? mins minuten minutos",
    "hour": "hours? hourly hrs? stunden? stundlich heures? horas? uur godz\\w* час(а|ов)?",
    "day": "days? daily dy tag(e|en)? taglich\\w* tgl jours? journ(ee|alier|aliere)s? "
    "quotidien\\w* dias? diari[oa]s? giorn[oi] giornalier[oaie] dag(en|ar|e|er)? dagelijks\\w* "
    "dni dzien\\w* gun(luk)? hari(an)? день дн(я|еи|и|евн\\w+)? сут(ки|ок)? ngay",
    "week": "weeks? weekly wks? wochen? wochentlich\\w* semaines? hebdo\\w* semanas? semanal\\w* "
    "settiman\\w+ weken wekelijks\\w* veck(a|or) tydz\\w* tygodn\\w+ hafta(lik)? minggu(an)? "
    "недел\\w+",
    "month": "months? monthly mos? mths? monat(e|en|lich\\w*)? mois mensuel\\w* mes(es|e|i)? "
    "mensu?al\\w* mensil[ei] maand(en|elijks\\w*)? manad(er)? miesi\\w+ aylik bulan(an)? месяц\\w*",
    "quarter": "quarters? quarterly qtrs? quartal\\w* trimestr\\w+ kwartaal квартал\\w*",
    "year": "years? yearly yrs? annual(ly|ised|ized)? annum jahr(e|en)? jahrlich\\w* ans annees? "
    "annuel\\w* anos? anual\\w* ann[oi] annu[oa] annuale jaar(lijks\\w*)? jaren rok rocz\\w+ "
    "yil(lik)? tahun(an)? год(а|ов\\w*)? лет",
}
#: Languages that join the time to the noun, as in Jahresbedarf, or that write no spaces.
_JOINED = {
    "hour": r".*(小时|小時|時間あたり).*",
    "day": r"(tages|dags?(?=[bfv]))\w{3,}|\w{4,}(tage|dagen)|.*(天|日(?!期|付)|일수).*",
    "week": r"(wochen|vecko)\w{3,}|week(vraag|verkoop|afzet)|.*(周(?!期)|週).*",
    "month": r"(monats|maand|manads)\w{3,}|.*(月|개월).*",
    "year": r"(jahres|jaar)\w{3,}|.*(年|연간).*",
}
#: These stand for a time only where nothing else can be meant, as in 7d or 400/h.
LETTERS = {"min": "minute", "h": "hour", "d": "day", "w": "week", "y": "year", "a": "year"}
LETTERS |= {"an": "year", "ar": "year"}


@cache
def _matcher(joined: bool) -> re.Pattern[str]:
    """Compile the words on first use, as that would slow the start of every command."""
    apart = {name: words.replace(" ", "|") for name, words in _WORDS.items()}
    patterns = _JOINED if joined else apart
    return re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in patterns.items()))


class Period(NamedTuple):
    """A unit of time or, as in "sold in 30 days", a number of them."""

    unit: str
    times: float = 1.0

    def __str__(self) -> str:
        return self.unit if self.times == 1 else f"{self.times:g} {self.unit}s"

    @property
    def time_unit(self) -> TimeUnit | None:
        """Its name, if results can be given in it."""
        return next((unit for unit in TIME_UNITS if self == (unit, 1)), None)

    @property
    def noun(self) -> str:
        """The word by which such periods are counted in a message."""
        return self.time_unit or "period"

    def over(self, other: "Period") -> float:
        """How many of `other` it lasts."""
        return self.times * _MINUTES[self.unit] / (other.times * _MINUTES[other.unit])


DAY, YEAR = Period("day"), Period("year")


def plain_letters(text: str) -> str:
    """In lower case, and without accents."""
    if text.isascii():
        return text.lower()
    apart = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i"))
    return unicodedata.normalize("NFC", "".join(c for c in apart if not unicodedata.combining(c)))


def unit_named(word: str, *, joined: bool = False) -> str | None:
    """The unit of time that a word in plain letters names or, with `joined`, holds."""
    match = _matcher(False).fullmatch(word) or (_matcher(True).fullmatch(word) if joined else None)
    return match.lastgroup if match else None
