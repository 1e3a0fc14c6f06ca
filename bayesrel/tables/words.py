"""The words of headers and of status cells."""

import functools
import re
import unicodedata
from enum import IntEnum


class Kind(IntEnum):
    """What a status says. A plain failure is exact beside one value, and in an interval beside two."""

    FAILED = 0
    RIGHT = 1
    LEFT = 2
    INTERVAL = 3
    EXACT = 4


def word_set(words: str) -> frozenset[str]:
    """The words of a text."""
    return frozenset(words.split())


_TRUE = word_set("true t yes y wahr ja vrai oui verdadero verdadeiro vero sí si sim waar")
_FALSE = word_set("false f no n falsch nein faux non falso não onwaar nee")
FAILED = word_set(
    "failed failure failures fail fails broken broke fracture fractured ruptured uncensored notcensored "
    "bruch ausgefallen gebrochen défaillant défaillance rompu fallo falla falha dead died death"
)
CENSORED = word_set(
    "censored rightcensored suspended suspension suspensions susp runout runouts ranout survived survivor "
    "running stillrunning unbroken unfailed notfailed nofailure didnotfail durchläufer censoredright "
    "rightcensoring rcensored suspend survivors surviving alive zensiert censuré censurado suspendido "
    "suspensión suspensão suspendu nonrompu"
)
_PLAIN = {
    Kind.FAILED: FAILED,
    Kind.RIGHT: CENSORED,
    Kind.LEFT: word_set("leftcensored censoredleft leftcensoring lcensored"),
    Kind.INTERVAL: word_set("intervalcensored censoredinterval intervalcensoring intervalfailure"),
    Kind.EXACT: word_set("exactfailure exacttime"),
}
# These have other meanings too, so they count only in a column that is known to be a status.
_CODES = {
    Kind.FAILED: word_set("f event observed complete ausfall defekt defective"),
    Kind.RIGHT: word_set(
        "s c r ro dnf rc right censor cens working operating operational inservice intact intakt"
    ),
    Kind.LEFT: word_set("l lc left"),
    Kind.INTERVAL: word_set("i ic interval int"),
    Kind.EXACT: word_set("e exact"),
}
_SIGNS = {"<": Kind.LEFT, "<=": Kind.LEFT, ">": Kind.RIGHT, ">=": Kind.RIGHT, "=": Kind.EXACT}
_FILLERS = word_set("is was has did flag indicator specimen unit status")


@functools.lru_cache(maxsize=2**16)
def _words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return tuple(re.findall(r"[^\W_]+", spaced.casefold()))


def words_of(name: object) -> list[str]:
    """The words of a header in lower case, whether spaces, signs or capitals separate them."""
    return list(_words(str(name)))


def truth_of(cell: str) -> bool | None:
    """What 1/0, true/false or yes/no says; None for anything else."""
    folded = cell.casefold()
    if number := re.fullmatch(r"\+?([01])(?:[.,]0*)?(?:e[-+]?0+)?", folded):
        return number[1] == "1"
    return True if folded in _TRUE else False if folded in _FALSE else None


def kind_of(phrase: str, *, codes: bool = False) -> Kind | None:
    """What a phrase such as "Right-censored" says; with ``codes``, also one such as "S" or "Left"."""
    joined = "".join(word for word in words_of(phrase) if word not in _FILLERS or "not" in phrase.casefold())
    for kind, words in _PLAIN.items():
        if joined in words or (codes and joined in _CODES[kind]):
            return kind
    return _SIGNS.get(phrase.strip()) if codes else None
