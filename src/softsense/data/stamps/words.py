"""The words in a stamp, in lower case and without accents."""

import unicodedata


def plain(text: str) -> str:
    """Fold case, full-width forms and accents away."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("\u0131", "i").replace("ł", "l"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


# English, German, French, Spanish, Italian, Portuguese, Dutch, Nordic, Finnish, Polish, Czech,
# Romanian, Hungarian, Turkish and Russian. Any unambiguous beginning of a name also counts.
_MONTH_NAMES = (
    "january januari jänner janvier enero gennaio janeiro tammikuuta styczeń stycznia leden ledna "
    "ianuarie ocak январь января",
    "february februari feber février febrero febbraio fevereiro helmikuuta luty lutego února februarie "
    "şubat февраль февраля",
    "march märz maerz mrz mars marzo março maart mrt marts maaliskuuta marzec marca březen března martie "
    "március марта",
    "april avril abril aprile huhtikuuta kwiecień kwietnia duben dubna aprilie április nisan апрель апреля",
    "may mai mayo maggio maio mei maj toukokuuta maja květen května május mayıs май мая",  # noqa: RUF001
    "june juni juin junio giugno junho kesäkuuta czerwiec czerwca červen června iunie június haziran "
    "июнь июня",
    "july juli juillet julio luglio julho heinäkuuta lipiec lipca červenec července iulie július temmuz "
    "июль июля",
    "august augustus augusti août agosto elokuuta sierpień sierpnia srpen srpna augusztus ağustos августа",
    "september septembre septiembre setiembre settembre setembro syyskuuta wrzesień września září "
    "septembrie szeptember eylül сентябрь сентября",
    "october oktober octobre octubre ottobre outubro lokakuuta października říjen října octombrie ekim "
    "октябрь октября",
    "november novembre noviembre novembro marraskuuta listopadu listopada noiembrie kasim ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro desember joulukuuta grudzień grudnia prosinec "
    "prosince decembrie aralik декабрь декабря",
)
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday "
    "montag dienstag mittwoch donnerstag freitag samstag sonnabend sonntag "
    "lundi mardi mercredi jeudi vendredi samedi dimanche "
    "lunes martes miércoles jueves viernes sábado domingo "
    "lunedì martedì mercoledì giovedì venerdì sabato domenica segunda terça quarta quinta sexta feira "
    "maandag dinsdag woensdag donderdag vrijdag zaterdag zondag "
    "måndag tisdag tirsdag onsdag torsdag fredag lördag lørdag söndag søndag "
    "poniedziałek wtorek środa czwartek piątek sobota niedziela"
)


def _beginnings(names: str, shortest: int) -> set[str]:
    return {name[:end] for name in plain(names).split() for end in range(shortest, len(name) + 1)}


def _months() -> dict[str, int]:
    meanings: dict[str, set[int]] = {}
    for month, names in enumerate(_MONTH_NAMES, start=1):
        for word in _beginnings(names, 3):
            meanings.setdefault(word, set()).add(month)
    whole = {word: month for month, names in enumerate(_MONTH_NAMES, 1) for word in plain(names).split()}
    return {word: min(months) for word, months in meanings.items() if len(months) == 1} | whole | {"mar": 3}


MONTHS = _months()
WEEKDAYS = _beginnings(_WEEKDAY_NAMES, 2)
FILLERS = {"t", "st", "nd", "rd", "th", "er", "of", "at", "de", "del", "den", "um", "uhr", "kl", "klo", "a"}
FILLERS |= {"las", "h", "hrs", "r", "\u0433"}

# Minutes east of Greenwich.
ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 60, "cet": 60, "mez": 60, "cest": 120, "mesz": 120}
ZONES |= {"eet": 120, "eest": 180, "jst": 540, "kst": 540, "aest": 600, "aedt": 660}
ZONES |= {"est": -300, "edt": -240, "mst": -420, "mdt": -360, "pst": -480, "pdt": -420}

# Each of these names several zones, so its stamps are taken as local time.
VAGUE_ZONES = {"cst", "cdt", "ist", "bst", "ast", "adt"}
