"""What an index was made with, which holds for every document that is added to it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tallygram.basics._arrays import Array
from tallygram.corpus._sources import refuse_corpus, tokenizer_for
from tallygram.corpus.vocabulary._terms import StopWords, stop_list
from tallygram.errors import InputError, OptionError, argument, warn
from tallygram.index.annotation._annotator import Annotating
from tallygram.index.postings._inverted_index import Inverted
from tallygram.index.postings._postings_builder import ListMaker
from tallygram.index.text._token_forms import BlockPieces, all_pieces
from tallygram.reading._file_set import saved_index
from tallygram.reading.core._source import Source
from tallygram.reading.formats._saved_index import INDEX_KIND, INDEX_VERSION
from tallygram.storage._atomic import FilePath
from tallygram.storage._validation import arrays_under, check_required, origin_of
from tallygram.tagging.pos._lemmatizer import no_lemmas
from tallygram.tagging.pos._tagger import Tagger, tagger_from
from tallygram.text.rules._language import search_stop_words
from tallygram.text.tokenizer._schemes import SCHEMES
from tallygram.text.tokenizer._serialize import tokenizer_from, tokenizer_settings
from tallygram.text.tokenizer._tokenizer import AnyTokenizer, Tokenizer
from tallygram.text.words._stemmer_fingerprints import case_fingerprint, stemmer_fingerprint
from tallygram.text.words._stems import has_stemmer


@dataclass(frozen=True)
class IndexSettings:
    """The arguments of `Index.build`, worked out. `tagger` is None unless it is the user's own."""

    tokenizer: Tokenizer
    stem: bool
    stop_words: frozenset[str]
    annotate: bool = False
    tagger: Tagger | None = None
    ngrams: bool = False

    @classmethod
    def of(
        cls,
        source: Source,
        *,
        tokenizer: AnyTokenizer,
        language: str | None,
        stem: bool,
        stop_words: StopWords,
        annotate: bool,
        tagger: Tagger | FilePath | None,
        ngrams: bool,
    ) -> "IndexSettings":
        """Check the arguments of `Index.build`, and fill in their defaults for this input."""
        own = tagger if tagger is None or isinstance(tagger, Tagger) else Tagger.load(tagger)
        if (
            own
            and language is None
            and own.language != "en"
            and not isinstance(tokenizer, Tokenizer)
        ):
            language = own.language
        chosen = tokenizer_for(source, tokenizer, language=language)
        if own and own.language != chosen.language:
            raise OptionError(
                f"the tagger is for {own.language!r}, and the text is split as "
                f"{chosen.language!r}; give {argument(f'--language {own.language}')}"
            )
        if (annotate or own) and SCHEMES[chosen.scheme].splits_words:
            raise OptionError(f"only words can be annotated, and {chosen.scheme} tokens are none")
        stops = stop_list(stop_words, chosen)
        if stop_words is None:
            stops |= search_stop_words(chosen.language)
        return cls(
            chosen, stem and has_stemmer(chosen.language), stops, annotate or bool(own), own, ngrams
        )

    def pieces(self, source: Source) -> Iterator[BlockPieces]:
        """Read, tokenize and annotate."""
        refuse_corpus(source, "an index keeps the original text, to show it and to be added to")
        if source.tokenized and not SCHEMES[self.tokenizer.scheme].keeps_bytes:
            raise OptionError(
                "lists of tokens are indexed with the whitespace tokenizer only, and this index "
                "splits its own text"
            )
        if self.annotate:
            return self._annotated(source)
        return all_pieces(source, self.tokenizer, None)

    def _annotated(self, source: Source) -> Iterator[BlockPieces]:
        language, is_first = self.tokenizer.language, True
        for pieces in all_pieces(source, self.tokenizer, Annotating(language, self.tagger)):
            if len(pieces.tokens) and not pieces.annotation:
                raise OptionError(no_lemmas(language))
            if len(pieces.tokens) and is_first and list(pieces.annotation) == ["lemma"]:
                warn(
                    f"{source.name}: it gets lemmas, but no tags; give a {argument('--tagger')} "
                    f"for {language!r}"
                )
                is_first = False
            yield pieces

    def list_maker(self, known: Inverted | None = None) -> ListMaker:
        """What makes the inverted lists, going on from the `known` ones."""
        return ListMaker(self.stem, self.stop_words, self.tokenizer.language, known)

    def fingerprints(self) -> dict[str, str | None]:
        """What the lists depend on outside tallygram."""
        stemmer = stemmer_fingerprint(self.tokenizer.language) if self.stem else None
        return {"stemmer": stemmer, "case": case_fingerprint()}

    def saved(self) -> tuple[dict[str, Any], dict[str, Array]]:
        """The settings as a container's `meta`, and the arrays of the user's tagger, if any."""
        tagger, arrays = self.tagger._serialize() if self.tagger else (None, {})
        meta = {
            "tokenizer": tokenizer_settings(self.tokenizer),
            "stem": self.stem,
            "stop_words": sorted(self.stop_words),
            "annotate": self.annotate,
            "tagger": tagger,
            "ngrams": self.ngrams,
            "fingerprints": self.fingerprints(),
        }
        return meta, {f"tagger/{name}": array for name, array in arrays.items()}

    @classmethod
    def from_saved(cls, meta: Mapping[str, Any], arrays: Mapping[str, Array]) -> "IndexSettings":
        """The reverse of `saved`."""
        check_required(meta, {"tokenizer": dict, "stem": object, "stop_words": [str]})
        tokenizer = tokenizer_from(meta["tokenizer"])
        if meta["stem"] and not has_stemmer(tokenizer.language):
            raise InputError(
                f"{origin_of(arrays).name}: the installed PyStemmer has no stemmer for "
                f"{tokenizer.language!r}; run `pip install --upgrade PyStemmer`"
            )
        tagger = (
            tagger_from(meta["tagger"], arrays_under(arrays, "tagger"))
            if meta.get("tagger")
            else None
        )
        flags = {name: bool(meta.get(name)) for name in ("annotate", "ngrams")}
        return cls(
            tokenizer, bool(meta["stem"]), frozenset(meta["stop_words"]), tagger=tagger, **flags
        )


def options_of_index(source: Source, language: str) -> dict[str, Any]:
    """Return the arguments of `build_index` that made the input, if it is a saved index.

    Those that belong to a language are left out if the index has another than `language`.
    """
    if (container := saved_index(source)) is None:
        return {}
    with container.reading(INDEX_KIND, INDEX_VERSION):
        own = IndexSettings.from_saved(container.meta, container.arrays)
    options: dict[str, Any] = {"annotate": own.annotate, "ngrams": own.ngrams}
    if own.tokenizer.language == language:
        options |= {"stem": own.stem, "stop_words": own.stop_words, "tagger": own.tagger}
    return options
