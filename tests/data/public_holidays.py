"""Writes public_holidays.txt from the package `holidays` (0.111).

A line has a country, a year, and the month and day of each holiday. A line for a country such as CN/Qingming_Festival
has one holiday's day in each year in turn, without any day off in its place.
"""

from pathlib import Path

import holidays

COUNTRIES = "AT AU BE BR CA CN CO CZ DE DK ES FI FR GB IE IT JP KR MX NL NO PL PT SE US ZA"
# Our name, the package's, and the first year.
SUN_AND_MOON = [
    ("CN", "Spring Festival", "Chinese New Year (Spring Festival)", 1962),
    ("CN", "Qingming Festival", "Tomb-Sweeping Day", 2008),
    ("CN", "Dragon Boat Festival", "Dragon Boat Festival", 2008),
    ("CN", "Mid-Autumn Festival", "Mid-Autumn Festival", 2008),
    ("JP", "Vernal Equinox Day", "Vernal Equinox Day", 1962),
    ("JP", "Autumnal Equinox Day", "Autumnal Equinox Day", 1962),
    ("KR", "Seollal", "Korean New Year", 1989),
    ("KR", "Buddha's Birthday", "Buddha's Birthday", 1975),
    ("KR", "Chuseok", "Chuseok", 1962),
]


def year_line(country: str, year: int) -> str:
    """Without Sweden's ordinary Sundays, and the days that China decrees in exchange for a working weekend."""
    region = "ENG" if country == "GB" else None
    named = holidays.country_holidays(country, subdiv=region, years=year, language="en_US")
    days = [
        day
        for day in sorted(named)
        if any(name != "Sunday" and not name.startswith("Day off (") for name in named.get_list(day))
    ]
    return " ".join([country, str(year), *(f"{day:%m%d}" for day in days)])


def holiday_line(country: str, ours: str, theirs: str, since: int) -> str:
    named = holidays.country_holidays(country, years=range(since, 2100), language="en_US", observed=False)
    first = {day.year: day for day in sorted(named.get_named(theirs, lookup="exact"), reverse=True)}
    days = (f"{first[year]:%m%d}" for year in range(since, 2100))
    return " ".join([f"{country}/{ours.replace(' ', '_')}", str(since), *days])


def main() -> None:
    # The package has Spain from 2008.
    years = [(code, year) for code in COUNTRIES.split() for year in range(2008 if code == "ES" else 2000, 2036)]
    lines = [year_line(*key) for key in years] + [holiday_line(*key) for key in SUN_AND_MOON]
    Path(__file__).with_suffix(".txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
