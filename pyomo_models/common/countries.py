"""Public holidays by the code of a country, such as "DE" or "DE-SH"."""

import datetime
import re
from typing import TYPE_CHECKING

from pyomo_models.errors import InputError

if TYPE_CHECKING:
    from holidays import HolidayBase


def country_code(text: str) -> str:
    """Return a code as the `holidays` package spells it, or raise InputError."""
    import holidays

    country, _, region = re.sub("[_ /]", "-", text.strip(), count=1).partition("-")
    country, known = country.upper(), holidays.list_supported_countries()
    if country not in known:
        raise InputError(f"the country is {text!r}; give its ISO code, such as DE, US or DE-SH")
    regions = {own.casefold(): own for own in known[country]}
    if region and region.casefold() not in regions:
        cure = f"give one of {', '.join(known[country])}" if regions else f"give {country} alone"
        raise InputError(f"the country {country} has no region {region!r}; {cure}")
    return f"{country}-{regions[region.casefold()]}" if region else country


def holidays_in(code: str, year: int) -> dict[datetime.date, list[str]]:
    """Return the names of each holiday. A day off in place of one is not counted as one."""
    calendar = _calendar(code, year)
    # A date that goes by the moon may only be estimated, and is still the same holiday.
    return {
        day: [re.sub(r" \(estimated\)$", "", name) for name in calendar.get_list(day)]
        for day in calendar
    }


def _calendar(code: str, year: int) -> "HolidayBase":
    import holidays

    country, _, region = code.partition("-")
    # The language would otherwise follow the machine's.
    own = holidays.country_holidays(country)
    language = "en_US" if "en_US" in own.supported_languages else own.default_language
    return holidays.country_holidays(
        country, subdiv=region or None, years=year, observed=False, language=language
    )
