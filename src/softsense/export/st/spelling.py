"""Identifiers, comments and numbers as Structured Text wants them."""

import re
import unicodedata

from softsense.export import wording

LONGEST_NAME = 24
# Small letters, each with its spelling in ASCII. Those with accents come down to these.
_ALPHABETS = (
    "аa бb вv гg дd еe жzh зz иi йy кk лl мm нn оo пp рr сs тt уu фf хkh цts чch шsh щshch ъ ыy ь эe юyu яya "  # noqa: RUF001
    "єye іi їyi ґg ђdj јj љlj њnj ћc џdz ѕdz әa ғg қq ңn өo ұu үu һh "  # noqa: RUF001
    "αa βv γg δd εe ζz ηi θth ιi κk λl μm νn ξx οo πp ρr σs ςs τt υy φf χch ψps ωo "  # noqa: RUF001
    "ßss æae œoe øo łl đd ðd þth ıi ħh"  # noqa: RUF001
)
_LETTERS = {pair[0]: pair[1:] for pair in _ALPHABETS.split()}
_LONE_GREEK = re.compile(r"(?<![\u0370-\u03ff])[\u0391-\u03a9\u03b1-\u03c9](?![\u0370-\u03ff])")
# Unicode's names for these are their sounds.
_SYLLABLE = re.compile(r"(?:HANGUL SYLLABLE|(?:HIRA|KATA)[GK]ANA LETTER)(?: SMALL)? (\w+)")


def identifier(prefix: str, name: str) -> str:
    """The prefix keeps it from being a reserved word, a C macro, or the same as another."""
    # A Greek letter on its own is a symbol, and goes by its name.
    named = _LONE_GREEK.sub(_symbol, unicodedata.normalize("NFKC", name))
    letters = "".join(map(_in_ascii, named))
    return "_".join([prefix, *re.findall(r"[A-Za-z0-9]+", letters)])[:LONGEST_NAME].rstrip("_")


def comment(text: str) -> str:
    """Text that can neither end a comment nor start another, or a pragma, even if it is cut to ASCII."""
    alike = (
        ascii(letter)[1:-1] if re.search(r"[*{}\u2217]", unicodedata.normalize("NFKC", letter)) else letter
        for letter in wording.printable(text)
    )
    risky = r"[{}]|/(?=/)|(?<=[^\w ])\*|\*(?=[^\w ])"
    return re.sub(risky, lambda found: f"\\x{ord(found[0]):02x}", "".join(alike))


def real(value: float) -> str:
    """The standard wants a decimal point in every real literal."""
    digits, _, exponent = repr(float(value)).partition("e")
    return digits + ("" if "." in digits else ".0") + (f"E{int(exponent)}" if exponent else "")


def _symbol(found: re.Match[str]) -> str:
    name = unicodedata.name(found[0], "").rpartition(" ")[2].replace("LAMDA", "LAMBDA")
    return name.title() if found[0].isupper() else name.lower()


def _in_ascii(letter: str) -> str:
    if syllable := _SYLLABLE.fullmatch(unicodedata.name(letter, "")):
        return syllable[1].lower()
    base = letter if letter.lower() in _LETTERS else unicodedata.normalize("NFKD", letter)[0]
    spelt = _LETTERS.get(base.lower(), base if base.isascii() else "")
    return spelt.title() if letter.isupper() else spelt
