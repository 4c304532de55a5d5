"""Text in any encoding, as UTF-8."""

import codecs
import re

import numpy as np
import pyarrow as pa
from charset_normalizer import from_bytes

from softsense.data.reading.report import Ledger

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950"]
_SAMPLE_BYTES = 2**16


def as_utf8(data: pa.Buffer, ledger: Ledger) -> pa.Buffer:
    """Without a byte-order mark, and without a copy if it is UTF-8 already."""
    head = data[:_SAMPLE_BYTES].to_pybytes()
    encoding = ledger.options.encoding or _unicode_form(head)
    if encoding in (None, "utf-8") and _is_utf8(data):
        encoding = "utf-8"
    else:
        raw = data.to_pybytes()
        encoding = encoding or _code_page(raw, ledger)
        data = pa.py_buffer(_decode(raw, encoding, ledger).encode(errors="replace"))
    ledger.assume(f"encoding {encoding}", encoding=encoding)
    head = data[:_SAMPLE_BYTES].to_pybytes()
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head.rstrip(b"\0"))) > len(head) / 50 or not head.strip(
        b"\0"
    ):
        raise ledger.refusal("this is not text, Excel or Parquet. If it is text, name its --encoding.")
    return data[3:] if head.startswith(codecs.BOM_UTF8) else data


def _unicode_form(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Digits and delimiters make every other byte of UTF-16 a zero.
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_utf8(data: pa.Buffer) -> bool:
    offsets = pa.py_buffer(np.array([0, data.size], np.int64))
    try:
        pa.Array.from_buffers(pa.large_string(), 1, [None, offsets, data]).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


def _code_page(raw: bytes, ledger: Ledger) -> str:
    telling = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:500])
    lenient = telling.decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", lenient)) > 2 * lenient.count("\ufffd"):
        return "utf-8"
    if ledger.earlier.encoding and not ledger.earlier.encoding.lower().startswith("utf"):
        return ledger.earlier.encoding
    # Statistics mistake a lone degree sign or umlaut for another script, so they judge only whole words.
    best = None
    if re.search(rb"[\x80-\xff]{4}", telling):
        # Chinese is often valid as Korean too, but then comes out strewn with hanja, which Korean is not.
        hanja = re.search("[\u4e00-\u9fff\uf900-\ufaff]", telling.decode("cp949", errors="ignore"))
        pages = [page for page in _OTHER_SCRIPTS if not (hanja and page == "cp949")]
        best = from_bytes(telling, cp_isolation=pages).best()
    # Nor does another alphabet stand in the middle of Latin words.
    runs, among_latin = (len(re.findall(edge + rb"[\x80-\xff]+", telling)) for edge in (b"", b"[A-Za-z]"))
    encoding = (
        best.encoding
        if best and not (best.encoding.startswith("cp125") and 2 * among_latin > runs)
        else "cp1252"
    )
    ledger.warn(f"the text is not UTF-8 and was read as {encoding}. If names look wrong, give --encoding.")
    return encoding


def _decode(raw: bytes, encoding: str, ledger: Ledger) -> str:
    try:
        text = raw.decode(encoding, errors="replace")
    except (LookupError, ValueError) as error:
        raise ledger.refusal(f"--encoding {encoding} is unknown. Try utf-8, utf-16 or cp1252.") from error
    if damaged := text.count("\ufffd"):
        ledger.warn(f"{damaged} characters are not valid {encoding}. Check the file, or give --encoding.")
    return text
