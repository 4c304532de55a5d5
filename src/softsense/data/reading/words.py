"""The headings by which historians and lab systems say what a column holds. They break ties of structure."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def key(heading: str) -> str:
    """A heading without case, accents, punctuation or a remark in brackets."""
    bare = re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", heading)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare).casefold()))


def printable(name: str) -> str:
    """Without the NULs and other control characters that pad a fixed-length name."""
    return re.sub(r"[\x00-\x08\x0e-\x1f\x7f\ufeff]", "", name).strip()


def _ranked(words: str) -> tuple[str, ...]:
    """Earlier words win where a file has several."""
    return tuple(words.split())


SAMPLE_TIME = _ranked(
    "sampled sampletime sampledate sampledatetime sampleddate sampledtime sampledat sampledon datesampled "
    "timesampled samplingtime samplingdate collected collectedat collectiondate collectiontime "
    "datecollected taken probenahme probenahmezeit probenahmedatum probezeit entnahmezeit dateprelevement "
    "fechamuestreo"
)
TIME = SAMPLE_TIME + _ranked(
    "time timestamp datetime date ts tstamp timestring dateandtime sourcetimestamp iptrendtime eventtime "
    "timeutc utctime timestamputc utc localtime unixtime epoch timems zeit zeitstempel datum datumzeit "
    "datumuhrzeit uhrzeit horodatage dateheure heure fecha fechahora hora data dataora datahora tijd tid "
    "czas xvalue"
)
HOUR = _ranked("hour hr stunde heure hora ora")
MILLISECONDS = _ranked("millitm msec millisecond milliseconds")
RECORD = _ranked("id record recordno recordnumber recno scan")
ROW_COUNT = _ranked("time row rownumber step timestep sample samplenumber index xvalue")
RESULT_TIME = _ranked(
    "known resulttime resultdate resultdatetime resulttimestamp resultat resulted reported reportedat "
    "reportedon reportedtime reporteddate reporttime reportdate datereported released releasedat releasedon "
    "releasetime releasedate approved approvedat approvedon approveddate authorised authorized "
    "dateauthorised dateauthorized available availableat completed completedat datecompleted completeddate "
    "entered enteredon analysed analyzed analysistime analysisdate ergebniszeit ergebnisdatum freigabe "
    "freigabezeit dateresultat"
)
TAG = _ranked(
    "tag tagname tagpath varname pointname pipoint component componentname analyte parameter test testname "
    "analysis property determination variable variablename attribute signal sensor item itemid nodeid name "
    "path channel messstelle merkmal prufung analyse variabel etiqueta ensayo essai tagid tagindex field"
)
POINT = _ranked(
    "samplepoint samplingpoint samplelocation samplesource point location stream probenahmestelle "
    "probenstelle entnahmestelle pointdeprelevement puntodemuestreo"
)
PRODUCT = _ranked("product material produkt produit producto")
METHOD = _ranked("analysis analyse test testname")
VALUE = _ranked(
    "value varvalue iptrendvalue floatvalue numericvalue numericresult result resultvalue reportedvalue "
    "formattedentry entry val valuey reading measurement avg average wert messwert ergebnis valeur resultat "
    "valor resultado valore risultato waarde vvalue intvalue"
)
QUALITY = _ranked(
    "opcquality statuscode validity dataintegrity confidence conf iptrendqstatus iptrendqlevel quality "
    "qualitycode qualitystatus status resultstatus isgood good questionable qualitat qualite calidad "
    "qualita"
)
STATE = _ranked("state statename digitalstate svalue valuename name")
UNIT = _ranked("unit units uom engunit engunits engineeringunits eu unitofmeasure einheit unite unidad unita")
LIMIT = _ranked("limit qualifier operator prefix sign")
DESCRIPTION = _ranked("description descriptor desc comment beschreibung bezeichnung descripcion")
REMARK = DESCRIPTION + _ranked("comments remark remarks note notes bemerkung kommentar commentaire")
# These part the rows of one time, and yet the quantity is the same.
REPEAT = _ranked(
    "replicate replicatecount replicateno rep repeat duplicate trial attempt analyst technician user "
    "enteredby approvedby sampledby shift schicht crew version revision wiederholung"
)
CAMPAIGN = _ranked("grade batch batchid batchno lot lotno campaign recipe sorte charge")
SUMMARY = _ranked("total totals sum average avg mean min minimum max maximum count stdev summe mittelwert")
ROLES = frozenset(TIME + RESULT_TIME + TAG + POINT + VALUE + QUALITY + UNIT)

_RELEASED = "approved|authori[sz]ed|released|valid|accept|freigegeben"
_GOOD = f"good|ok$|normal|gut|bon|buen|buon|goed|noerror|final|complete|{_RELEASED}"
_UNCERTAIN = "uncertain|questionable|suspect|doubtful|stale|unsicher|incertain|incierto|incerto"
_BAD = (
    "bad|invalid|notgood|nogood|nodata|error|fail|fault|reject|cancel|void|schlecht|ungultig|mauvais|malo|"
    "ptcreated|iotimeout|shutdown|scanoff|calcfailed|calcoff|commfail|configure|intfshut|notconnect|"
    "outofserv|overrange|underrange|arcoffline|noresult|nosample|unitdown"
)
GOOD_WORD, UNCERTAIN_WORD, BAD_WORD = re.compile(_GOOD), re.compile(_UNCERTAIN), re.compile(_BAD)
WITHDRAWN_WORD = re.compile(
    f"(?:not|non|un|nicht)(?:{_RELEASED})|supersed|delet|withdraw|discard|obsolet|replaced|exclud|abort|"
    "storn|verworfen|geloscht|ersetzt|annul|rejet|supprim|anulad|rechazad"
)
# Of the product, and not of the measurement.
ON_SPEC_WORD = re.compile("pass|(?:in|on|within)spec|conform|bestanden|io$")
OFF_SPEC_WORD = re.compile("fail(?:ed|s)?$|(?:outof|off)spec|oos$|no[nt]?conform|nichtbestanden|nio$")
# A machine may be in these states, though beside numbers they are faults.
_MACHINE_STATE = re.compile("fault|error|fail|reject|cancel|shutdown|unitdown|outofserv")


def is_gap(text: str) -> bool:
    """Whether, among words for states, this one says that the state is not known."""
    nothing = key(text) in ("", "na", "nan", "null") or bool(re.match(r"-?(1\.)?#\D", text))
    # Badger and Voidless only begin like faults.
    name = text.isalpha() and text[1:].islower() and not BAD_WORD.fullmatch(key(text))
    return nothing or (is_fault(text) and not name and not _MACHINE_STATE.match(key(text)))


def speaks_of_quality(text: str) -> bool:
    patterns = (GOOD_WORD, UNCERTAIN_WORD, WITHDRAWN_WORD, ON_SPEC_WORD, OFF_SPEC_WORD)
    return is_fault(text) or any(pattern.match(key(text)) for pattern in patterns)


def is_fault(text: str) -> bool:
    """Whether this is one of the states that historians write in place of a value."""
    return bool(BAD_WORD.match(key(text).lstrip("0123456789")))


_BASE_UNIT = (
    r"(?:[kmµμcdnhg]?(?:g|m|l|s|pa[ag]?|bar[ag]?|wh?|v|a|j|hz|mol|n|va|var|cal)|k?t|°\s?[cfk]?|deg\s?[cfk]?|"
    r"[cfk]|(?:wt|vol|mol|mass)?[ .-]?%(?: ?\w{1,3})?|pct|percent|pp[mb][wv]?|psi[ag]?|rpm|ph|h|hr|d|day|min|"
    r"sec|[ns]m|lbs?|klb|ft|in|gal|gpm|bbl|k?bpd|tph|m*scf[dhm]?|m*btu|mmhg|mmh2o|inh2o|cp|cst|atm|ntu|1|-)"
    r"[23²³]?"
)
_UNIT = re.compile(rf"{_BASE_UNIT}(?:\s?[/·*]\s?{_BASE_UNIT})*|\[.*\]|\(.*\)", re.IGNORECASE)


def names_a_time(heading: str) -> bool:
    """As ``Hora UTC`` and ``Date Time, GMT+01:00`` do."""
    return all(
        key(word) in (*TIME, *HOUR, "gmt", "local") for word in re.findall(r"[^\W\d_]+", heading) or [""]
    )


def is_data_type(text: str) -> bool:
    return bool(
        re.fullmatch(
            r"(?i)[udsl]{0,2}(int|word|real)\d*|(float|bool|bcd|u?s|u|f)(8|16|32|64)|float|double|bool|"
            r"counter|analog|digital|\d+[sdn]",
            text,
        )
    )


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(text))


def unit_in(heading: str) -> str:
    """The unit in ``Feed [t/h]`` or ``Top (°C)``. Round brackets often hold something else."""
    match = re.search(r"\S\s*(?:\[([^\[\]]+)\]|\(([^()]+)\))$", heading)
    if match is None or (match[1] or match[2]).isdigit():
        return ""
    return match[1] or (match[2] if is_unit(match[2]) else "")
