"""Units as files and users write them, and their factors to kW, kWh and currency per kWh."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from morrow.data.errors import InputError

Quantity = Literal["power", "energy", "price", "other"]

_POWER_KW = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6}
_ENERGY_KWH = {
    **{"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6, "twh": 1e9},
    **{"ws": 1e-3 / 3600, "kws": 1 / 3600, "wmin": 1e-3 / 60, "kwmin": 1 / 60},
    **{"j": 1e-3 / 3600, "kj": 1 / 3600, "mj": 1 / 3.6, "gj": 1e3 / 3.6},
    **{"btu": 2.930711e-4, "kbtu": 0.2930711, "mmbtu": 293.0711, "therm": 29.30711},
}
_SPELLINGS = {"btu": "Btu", "kbtu": "kBtu", "mmbtu": "MMBtu", "therm": "therm"}
# Units in words, in the common languages, and with a sign between the watt and the hour.
_PREFIX = r"(?:(?P<k>[kc]h?ilo|quilo|千|к)|(?P<M>m[eé]ga|兆|М)|(?P<G>giga))?[\s-]?"
_JOINT = r"[\s_.·⋅*×-]?"
_HOURS = r"hours?|hrs?|stunden?|uur|uren|heures?|horas?|or[ae]|timm?(?:ar|er|e)?|godzin\w?|h|时|時|ч"
_IN_WORDS = re.compile(
    rf"{_PREFIX}(?:(?:watt(?:s(?!tund|e[ck]))?|vatios?|瓦|Вт)|(?P<J>joules?))"
    rf"(?:{_JOINT}(?:(?P<h>{_HOURS})|(?P<s>se[ck]\w*)|(?P<min>minut\w*)))?(?![a-z])",
    re.IGNORECASE,
)
_PARTED = re.compile(rf"(?<![a-z])([kmg]?w){_JOINT}(?:hours?|hrs?|hs?)(?![a-z\d])", re.IGNORECASE)

_CODES = (
    "EUR USD GBP CHF DKK NOK SEK ISK PLN CZK HUF RON BGN RSD UAH TRY AUD NZD CAD MXN BRL CLP COP ARS "
    "JPY CNY KRW INR SGD HKD TWD THB MYR PHP IDR VND ZAR KES NGN EGP MAD ILS AED SAR"
)
# What money is called: its currency (None if several use the word), and its worth in that currency.
_MONEY: dict[str, tuple[str | None, float]] = {
    **{code.lower(): (code, 1.0) for code in _CODES.split()},
    **dict.fromkeys(("€", "euro", "euros"), ("EUR", 1.0)),
    **dict.fromkeys(("eurct", "eurocent", "eurocents", "eurcent", "€ct", "c€", "ct€", "€c"), ("EUR", 0.01)),
    **dict.fromkeys(("ct", "cts", "c", "cent", "cents", "¢", "øre", "öre", "ore", "snt"), (None, 0.01)),
    **dict.fromkeys(("$", "kr", "¥", "dollar", "dollars", "currency"), (None, 1.0)),
    **dict.fromkeys(("p", "pence"), ("GBP", 0.01)),
    **dict.fromkeys(("rp", "rappen"), ("CHF", 0.01)),
    "£": ("GBP", 1.0),
    "zł": ("PLN", 1.0),
    "kč": ("CZK", 1.0),
}
_OTHER = {
    **dict.fromkeys(("w/m2", "w/m²", "w/m^2"), "W/m2"),
    **dict.fromkeys(("°c", "degc", "celsius", "degreecelsius", "degreescelsius"), "degC"),
    **dict.fromkeys(("%", "percent", "pct"), "%"),
    **{
        unit.lower(): unit
        for unit in ("Wh/m2", "kWh/m2", "kW/m2", "m/s", "km/h", "hPa", "kvar", "kvarh", "kVA")
    },
}
_PER = ("per", "pro", "je", "par")
# "kW/h" is a slip for kW or for kWh, "mW" may be milli or mega, and a factor may have been applied or not.
_DOUBTFUL = re.compile(r"(?<![A-Za-z])(?i:[km]?w)/[hH]\b|(?<![A-Za-z/])mWh?\b|(?i:wh?\)?\s*[x×*]\s*10+\b)")


@dataclass(frozen=True)
class Unit:
    """`factor` converts to kW, kWh or `currency` per kWh. Other quantities are left as they are."""

    text: str
    quantity: Quantity
    factor: float = 1.0
    currency: str | None = None

    @property
    def converted(self) -> str:
        """The unit of a series that was read in this one."""
        if self.quantity == "price":
            return f"{self.currency or 'currency'}/kWh"
        return self.text if self.quantity == "other" else "kW"

    def same_as(self, other: "Unit") -> bool:
        return (self.quantity, self.factor) == (other.quantity, other.factor)


def _as_symbols(text: str) -> str:
    """With "kilowatt-hours" and "kW·h" as "kWh"."""

    def symbol(match: re.Match[str]) -> str:
        prefix, time = ("".join(x for x in names if match[x]) for names in ("kMG", ("h", "s", "min")))
        return f" {prefix}{'J' if match['J'] else 'W'}{time}"

    return _PARTED.sub(r"\1h", _IN_WORDS.sub(symbol, unicodedata.normalize("NFKC", text)))


def known_unit(text: str) -> Unit | None:
    """The unit that the whole text names, if it is one that Morrow knows."""
    key = re.sub(r"[\s_]+(?:per|pro|je|par)[\s_]+", "/", _as_symbols(text).strip().lower())
    key = re.sub(r"[\s.·_-]", "", key).replace("therms", "therm")
    if key in _OTHER:
        return Unit(_OTHER[key], "other")
    money, per, amount = key.rpartition("/")
    if per and money in _MONEY and amount in _ENERGY_KWH:
        currency, worth = _MONEY[money]
        spelling = f"{currency if currency and worth == 1 else money}/{_spelling(amount)}"
        return Unit(spelling, "price", worth / _ENERGY_KWH[amount], currency)
    key = re.sub(r"(?<=[wh])(ac|dc|el|th|e)$", "", key)
    if key in ("wh/h", "kwh/h", "mwh/h", "gwh/h"):
        key = key.removesuffix("h/h")
    if key in _POWER_KW:
        return Unit(_spelling(key), "power", _POWER_KW[key])
    if key in _ENERGY_KWH:
        return Unit(_spelling(key), "energy", _ENERGY_KWH[key])
    return None


def parse_unit(text: str) -> Unit:
    """A unit that a user states. An unknown one passes through, unless it looks like a mistyped known one."""
    if unit := known_unit(text):
        return unit
    if re.search(r"[kmg]w|wh", text.lower()) and not re.search(r"m[2²]|m\^2|co2|wp", text.lower()):
        raise InputError(
            f'the unit "{text}" is unknown: use W, kW or MW for power, Wh, kWh or MWh for energy, '
            "or a price such as EUR/MWh or ct/kWh"
        )
    return Unit(text, "other")


def unit_in(label: str) -> Unit | None:
    """The unit in a column's name: "Power (kW)", "price_eur_per_mwh", "Ertrag in Wh" or just "kW"."""
    label = _as_symbols(label)
    if _DOUBTFUL.search(label):
        return None
    for bracketed in re.findall(r"[(\[{]([^()\[\]{}]*)[)\]}]", label):
        if units := [unit for part in re.split("[,;]", bracketed) if (unit := known_unit(part))]:
            return units[0]
    spaced = re.sub(r"(?<=[a-z]{2})(?=(?:[kKMG]W[hH]?|Wh|Kwh?)$)", " ", label)
    words = [word for word in re.split(r"[\s_,;:()\[\]|/.-]+", spaced) if word and word.lower() not in _PER]
    for position in reversed(range(len(words))):
        word = words[position]
        ratio = known_unit(f"{words[position - 1]}/{word}") if position else None
        if ratio is not None:
            return ratio
        if re.fullmatch(r"m[2²]|m\^2|k?wp|s", word.lower()):
            return None
        # A number before it makes it a rating, as in "Roof 10 kW".
        rating = position > 0 and re.search(rf"\b\d+\s+{re.escape(word)}\b", label) is not None
        lone_letter = word.lower() == "w" and position < len(words) - 1
        # Outside brackets, these are as likely a wind speed, an initial or a word cut short.
        is_other_word = word.lower() in ("j", "therm") or (word.lower() == "ws" and word != "Ws")
        if not (rating or lone_letter or is_other_word) and (unit := known_unit(word)):
            divides = re.search(rf"((per|pro|je|par)[\s_]*|/\s*){re.escape(word)}", label, re.IGNORECASE)
            return None if divides and unit.quantity != "other" and _names_rate(label) else unit
    return None


def currency_in(label: str) -> str | None:
    """The currency that a name gives by its code or its sign."""
    found = re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])|[€$£]", label)
    return next((_MONEY[each.lower()][0] or each for each in found if each.lower() in _MONEY), None)


def _names_rate(label: str) -> bool:
    return (
        re.search(r"per|pri[cjx]|preis|cost|tarif|rate|co2|\bk?g\b|[€$£]", label, re.IGNORECASE) is not None
    )


def _spelling(key: str) -> str:
    return _SPELLINGS.get(key) or re.sub(r"K|H|S|MIN", lambda part: part[0].lower(), key.upper())
