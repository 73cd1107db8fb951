"""What an analysis counts: words, lemmas or tags, of all parts of speech or of some."""

from collections.abc import Sequence
from dataclasses import dataclass

from tallygram.corpus._corpus import Corpus, as_corpus
from tallygram.errors import check_choice
from tallygram.index.annotation._annotated_input import selection_with
from tallygram.index.text._indexed_text import TOKEN_ATTRIBUTES, UNIVERSAL_TAGS
from tallygram.index.text._selection import Selection
from tallygram.reading._source_of import Texts
from tallygram.text.tokenizer._tokenizer import AnyTokenizer


@dataclass(frozen=True)
class Counting:
    """What an analysis counts.

    Attributes:
        by: an attribute of the tokens.
        pos: the parts of speech that may be listed, if not all.
    """

    by: str
    pos: tuple[str, ...]

    @classmethod
    def of(cls, by: str, pos: str | Sequence[str]) -> "Counting":
        """From a public function's arguments."""
        check_choice("attribute to count", by, TOKEN_ATTRIBUTES)
        listed = " ".join([pos] if isinstance(pos, str) else pos).split()
        tags: list[str] = []
        for item in listed:
            # Commas separate tags, but a comma by itself is Penn's tag for one.
            tags += filter(None, item.split(",")) if item.strip(",") else [item]
        return cls(by, tuple(tags))

    @property
    def is_plain(self) -> bool:
        """Whether it needs no annotation."""
        return self.by == "word" and not self.pos

    @property
    def of_tags(self) -> bool:
        """Whether what is counted is no word, and so is not folded and has no stop words."""
        return self.by not in ("word", "lemma")

    def selection(
        self, texts: Texts, tokenizer: AnyTokenizer, field: str | None = None
    ) -> Selection:
        """The input with all that is needed of it, and with a field to group it by."""
        kinds = {"upos" if tag.upper() in UNIVERSAL_TAGS else "tag" for tag in self.pos}
        return selection_with(texts, tokenizer, {self.by, *kinds}, [] if field is None else [field])

    def corpus(self, texts: Texts, tokenizer: AnyTokenizer) -> Corpus:
        """The input as a corpus of what is counted."""
        if self.is_plain:
            return as_corpus(texts, tokenizer)
        return self.selection(texts, tokenizer).corpus(self.by, self.pos)
