"""The words by which exports in the common languages name their columns and rows."""

import re
import unicodedata


def words(name: str) -> str:
    """A name in lower case, with spaces between its words however they were joined."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))).lower()


def plain(name: str) -> str:
    """A name without what differs between one person's typing and another's."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


def says(pattern: str, name: str) -> bool:
    """Whether one of the patterns below occurs in the words of a name."""
    return re.search(pattern, words(name[:400])) is not None


TIME = r"time|date|zeit|datum|epoch|unix|stamp|\bts\b|^t$|^dt$|^x$|start|^end\b|fecha|\btijd|\bdata\b|moment"
START = (
    r"\b(start\w*|begin\w*|from|since|von|ab|anfang\w*|van|vanaf|d[eé]but|inicio|desde|inizio|fra|från|od)\b"
    r"|\balku"
)
END = (
    r"\b(end|ends|ended|ending|end(time|date|zeit|datum)\w*|\w*(intervall|perioden|zeit)ende|ende|to|until|till?"
    r"|bis|tot|einde?|eind(tijd|datum)|fin|fine|fim|hasta|stop|slut\w*|koniec|konec|loppu\w*)\b"
)
ISSUED = r"issue|emisi|export|creat|generat|print|updat|modif|revis|download|erstellt|publi|\bstand\b"
TOTAL = (
    r"\b((sub|grand)?tota(l|ls|le|les|al|lt)|sum|\w*summe|summa|suma|somme|som|gesamt\w*|insgesamt|razem|celkem"
    r")\b|yhteensä|合计|总计|合計|итого"
)
UNIT = r"\b(units?|uom|\w*einheit|eenheid|unit[eéà]|unidade?|enhe[td]|yksikk\w+|jednostka|jednotka)\b"
MONEY = r"pri[cx]|preis|prijs|precio|prezzo|pre[cç]o|\bpris|\bcena|hinta|\bcost|kosten|co[uû]t\b"
IMPORT = r"\bimport|offtake|consum|deliver|purchas|bezug|verbrauch|afname|verbruik|\blevering|soutir|pob[oó]r"
EXPORT = r"\bexport|inject|feed ?in|receiv|surplus|generat|produc|einspeis|teruglever|returned|oddan"

PARTS_OF_TIME = {
    "year": r"year|yyyy|jahr|jaar|année|año|ano|anno|rok|år",
    "month": r"month|monat|maand|mois|mes|mês|mese",
    "day": r"day|tag|dag|jour|d[ií]a|giorno",
    "hour": (
        r"(delivery |trading )?(hours?|hr)( ending| of day)?|he|stunde|uur|heure|hora|ora|godzina|hodina"
        r"|timme"
    ),
    "minute": r"minutes?|min|minuut|minuto",
    "period": (
        r"(settlement |trading |delivery )?(per[ií]od[aeo]?|interval)( number| no| id)?"
        r"|quarter( hour)?|viertelstunde|isp|pte"
    ),
    "clock": r"(start |end )?time( of day)?|(uhr)?zeit|tijd|hhmm",
}
