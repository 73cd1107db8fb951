"""Looks words up in WordNet."""

import re

from tallygram.errors import OptionError
from tallygram.storage._atomic import FilePath
from tallygram.wordnet._database import PARTS, Database, locate
from tallygram.wordnet._senses import Link, Sense, offsets_of

_POS_NAMES = {
    "noun": "n",
    "verb": "v",
    "adj": "a",
    "adjective": "a",
    "s": "a",
    "adv": "r",
    "adverb": "r",
}
_UPOS = {"NOUN": "n", "PROPN": "n", "VERB": "v", "AUX": "v", "ADJ": "a", "ADV": "r"}
# WordNet's rules of detachment: an ending, and what takes its place.
_ENDINGS = {
    "n": "s: ses:s ves:f xes:x zes:z ches:ch shes:sh men:man ies:y",
    "v": "s: ies:y es:e es: ed:e ed: ing:e ing:",
    "a": "er: est: er:e est:e",
    "r": "",
}
# These only look like plurals: `was` is not more than one `wa`.
_NO_PLURALS = re.compile(r".*ss|.?s|was|has|his|its|this|thus|yes|does|ours|hers")


class WordNet:
    """A WordNet database, read as it is needed.

    It is the one at `path`, or that WNSEARCHDIR names, or else the first of: that of
    `tallygram wordnet install`, NLTK's, and Debian's. Wherever a `pos` is taken it is n, v, a or r,
    or noun, verb, adjective or adverb; None is all four.
    """

    def __init__(self, path: FilePath | None = None) -> None:
        self.path = locate(path)
        self._database = Database(self.path)

    def __repr__(self) -> str:
        return f"<WordNet at {self.path}>"

    def lemmas(self, word: str, pos: str | None = None) -> list[str]:
        """The entries that the word may be a form of, itself first if it is one."""
        found = (lemma for part in _parts(pos) for lemma in self._lemmas(word, part))
        return [lemma.replace("_", " ") for lemma in dict.fromkeys(found)]

    def lemmatize(self, word: str, pos: str | None = None) -> str:
        """Its likeliest base form, such as `be` for `was`; the word itself if there is none."""
        return max(
            ((lemma, part) for part in _parts(pos) for lemma in self._lemmas(word, part)),
            key=lambda entry: int(
                (row := self._database.lines_of(f"index.{PARTS[entry[1]]}", entry[0])[0])[
                    -int(row[1]) - 1
                ]
            ),
            default=(word, ""),
        )[0].replace("_", " ")

    def senses(self, word: str, pos: str | None = None) -> list[Sense]:
        """The senses of a word in any form, commonest first; or of a name like `dog.n.01`."""
        if named := re.fullmatch(r"(.+)\.([nvasr])\.(\d{1,3})", word):
            [part], number = _parts(named[2]), int(named[3])
            offsets = offsets_of(self._database, _key(named[1]), part)[number - 1 : number]
            return [Sense(self._database, part, offset) for offset in offsets]
        places = (
            (part, offset)
            for part in _parts(pos)
            for lemma in self._lemmas(word, part)
            for offset in offsets_of(self._database, lemma, part)
        )
        return [Sense(self._database, *place) for place in dict.fromkeys(places)]

    def synonyms(
        self, word: str, pos: str | None = None, *, sentence: str | None = None
    ) -> list[str]:
        """The other words of its senses. In a `sentence`, only of its part of speech there."""
        own = set(self.lemmas(word, pos))
        senses = self.senses(word, pos) if sentence is None else self.senses_in(sentence, word)
        return list(
            dict.fromkeys(
                other for sense in senses for other in sense.words if other.lower() not in own
            )
        )

    def senses_in(self, sentence: str, word: str) -> list[Sense]:
        """The senses with the part of speech that the word is tagged as, where it first stands."""
        from tallygram.tagging._tagger import tag

        tokens = [
            pair for found in tag(sentence) for pair in zip(found.words, found.upos, strict=True)
        ]
        uses = [upos for token, upos in tokens if token.lower() == word.lower()]
        uses = uses or [upos for token, upos in tokens if word.lower() in self.lemmas(token)]
        if not uses:
            raise OptionError(f"{word!r} is not a word of the sentence")
        return self.senses(word, _UPOS[uses[0]]) if uses[0] in _UPOS else []

    def links(self, word: str, relation: str, pos: str | None = None) -> list[tuple[Sense, Link]]:
        """Each of its senses with each link; of links between words, only this word's own."""
        own = set(self.lemmas(word, pos))
        return [
            (sense, link)
            for sense in self.senses(word, pos)
            for link in sense.links(relation)
            if not own or link.source is None or link.source.lower() in own
        ]

    def antonyms(self, word: str, pos: str | None = None) -> list[str]:
        """The opposites of this very word, in any of its senses."""
        links = self.links(word, "antonyms", pos)
        return list(dict.fromkeys(link.target for _, link in links if link.target))

    def _lemmas(self, word: str, pos: str) -> list[str]:
        key = _key(word)
        forms = [form for row in self._database.lines_of(f"{PARTS[pos]}.exc", key) for form in row]
        if not forms and not (_NO_PLURALS.fullmatch(key) and (pos == "n" or key != "does")):
            rules = (rule.split(":") for rule in _ENDINGS[pos].split())
            forms = [key.removesuffix(old) + new for old, new in rules if key.endswith(old)]
        return [
            form for form in dict.fromkeys([key, *forms]) if offsets_of(self._database, form, pos)
        ]


def _key(word: str) -> str:
    return "_".join(word.lower().replace("’", "'").split())


def _parts(pos: str | None) -> list[str]:
    if pos is None:
        return list(PARTS)
    if (part := _POS_NAMES.get(pos.lower(), pos.lower())) not in PARTS:
        raise OptionError(
            f"unknown part of speech {pos!r}; choose from noun, verb, adjective, adverb"
        )
    return [part]
