"""What a column's name says about it, in English, French, German, Spanish and Dutch."""

import re
import unicodedata
from dataclasses import dataclass

_VOCABULARY = {
    "tests": "test tests tested testing samples swabs specimens depistage depistages testes testees analyses "
    "testungen getestet getestete pruebas prueba muestras testen getest",
    "positives": "positive positives pos positivie positif positifs positiv positiven positivos positivas "
    "positivo positief positieve positieven",
    "cases": "case cases confirmed infections cas confirmes falle faelle fallzahl fallzahlen infektionen "
    "neuinfektionen bestatigte casos confirmados contagios gevallen besmettingen bevestigde",
    "participation": "participation uptake turnout teilnahme teilnahmequote beteiligung participacion "
    "deelname participatie opkomst",
    "community": "community communaute communautaires comunidad comunitarios gemeenschap",
    "town": "city county town local municipality ville commune stadt gemeinde kreis landkreis ciudad "
    "municipio stad gemeente",
    "campus": "campus university college screening surveillance universite universitat uni universidad universiteit",
    "new": "new daily weekly today nouveaux nouvelles neue neu nuevos nuevas diarios diarias nieuwe",
    "total": "total totals totale totales totaal gesamt insgesamt all",
    "cumulative": "cumulative cumulated cum cumul running cumules cumule cumulees cumulatif kumuliert "
    "kumulierte kumulativ acumulados acumuladas acumulado cumulatief cumulatieve",
    "percent": "% percent percentage pct pourcentage prozent porcentaje procent",
    "rate": "rate share taux quote tasa",
    "date": "date dates day time timestamp jour datum tag meldedatum fecha dia dag",
    "week": "week weeks wk weeknr weeknummer semaine woche wochen kw kalenderwoche meldewoche semana",
    "start": "start starting starts beginning begin commencing from debut beginn anfang inicio",
    "end": "end ending ended ends fin ende eind einde",
    "": "number num no nr n nb count counts sum of the in on per iso nombre de des du d la en anzahl zahl "
    "der numero aantal van covid 19 c sars cov 2 pcr results result performed processed administered "
    "conducted completed done taken given reported people persons realises effectues personnes "
    "durchgefuhrte durchgefuehrte ergebnisse realizadas realizados resultados uitgevoerde afgenomen "
    "uitslagen",
}
_MEANING_OF_WORD = {word: meaning for meaning, words in _VOCABULARY.items() for word in words.split()}
_TOTALS_LABEL = re.compile(
    r"(grand |sub-?)?(totals?|totale?s?|totaux|totaal|sum|summe|somme|suma|som|gesamt\w*|insgesamt|overall"
    r"|all|alle|tous|todos|cumulative|average|mean|moyenne|mittelwert|promedio|gemiddelde)\b"
    r"|.* (sub-?)?totals?\b"
)


@dataclass(frozen=True)
class Name:
    """The meanings of a name's words. `is_plain` is false if it has others, as "Staff tests" has."""

    meanings: frozenset[str]
    is_plain: bool

    def has(self, *meanings: str) -> bool:
        return not self.meanings.isdisjoint(meanings)

    @property
    def subject(self) -> str | None:
        """What is counted: a series' name, or "cases", which may be the campus's or the community's."""
        if self.has("participation"):
            return "participation"
        if self.has("percent", "rate", "date", "start", "end") and not self.has("cumulative"):
            return None
        if self.has("community", "town"):
            counts_cases = self.has("positives", "cases") or self.meanings == {"community"}
            return "community_cases" if counts_cases else None
        return next((meaning for meaning in ("positives", "cases", "tests") if self.has(meaning)), None)

    @property
    def is_usual(self) -> bool:
        return self.is_plain and (self.subject is not None or self.has("date", "week"))


def understand(name: str) -> Name:
    """Read a name in any case and spacing.

    Example:
        >>> understand("totalNewTests").subject, understand("Nombre de cas positifs").subject
        ('tests', 'positives')
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    spaced = re.sub(r"\b(to[ _]date|so[ _]far)\b", "cumulative", fold(spaced).replace("_", " "))
    spaced = re.sub(r"\b(per|this|par|pro|por) (day|week|jour|semaine|tag|woche|dia|semana|dag)\b", "new", spaced)
    words = re.findall(r"[^\W\d]+|\d+|%", spaced)
    meanings = [meaning for word in words for meaning in _meanings(word)]
    if re.search(r"(19|covid) ?\+", spaced):
        meanings.append("positives")
    return Name(frozenset(filter(None, meanings)), bool(words) and None not in meanings)


def _meanings(word: str) -> list[str | None]:
    if word in _MEANING_OF_WORD:
        return [_MEANING_OF_WORD[word]]
    for cut in range(3, len(word) - 2):  # "weekending", "Wochenbeginn", "Testanzahl"
        if word[:cut] in _MEANING_OF_WORD and word[cut:] in _MEANING_OF_WORD:
            return [_MEANING_OF_WORD[word[:cut]], _MEANING_OF_WORD[word[cut:]]]
    return [None]


def fold(text: str) -> str:
    """Return text without case, accents or doubled spaces."""
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


def name_key(name: str) -> str:
    """Return what two spellings of one column's name have in common."""
    return re.sub(r"[\s_.-]", "", fold(name))


def is_totals_label(text: str) -> bool:
    return bool(_TOTALS_LABEL.match(fold(text[:40])))
