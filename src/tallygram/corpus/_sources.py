"""Input that has been tokenized before, and which tokenizer goes with any input."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tallygram.basics._arrays import I64, U32
from tallygram.corpus.vocabulary._vocabulary import WordList, WordTable
from tallygram.errors import InputError, warn, warn_ignored
from tallygram.reading._file_set import saved_index
from tallygram.reading._in_memory import is_one_shot
from tallygram.reading._source_of import Texts, source_of
from tallygram.reading.core._blocks import Block, DocumentId, packed_blocks
from tallygram.reading.core._source import Source
from tallygram.reading.formats._saved_index import INDEX_KIND, INDEX_VERSION
from tallygram.storage._validation import check_required
from tallygram.text.tokenizer._schemes import SCHEMES, rewrites
from tallygram.text.tokenizer._serialize import tokenizer_facts, tokenizer_from
from tallygram.text.tokenizer._spans import joined
from tallygram.text.tokenizer._tokenizer import AnyTokenizer, Tokenizer, make_tokenizer
from tallygram.text.tokenizer._word_types import words_of

# This many bytes of a user's tokens are split again, to see whether the tokenizer agrees with them.
_SAMPLE = 20_000
_TOKENS_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class CorpusSource(Source):
    """A corpus, where documents are expected.

    Attributes:
        split_by_user: its tokens were given, and were not found by the `tokenizer`.
    """

    tokenizer: Tokenizer
    corpus_name: str
    split_by_user: bool
    make_blocks: Callable[[], Iterator[Block]]

    @property
    def name(self) -> str:
        return self.corpus_name

    @property
    def tokenized(self) -> bool:
        return True

    def blocks(self) -> Iterator[Block]:
        return self.make_blocks()


class StoredSource(Source):
    """Documents with their original text, and the tokenizer that they were indexed with."""

    tokenizer: Tokenizer

    def blocks(self) -> Iterator[Block]:
        return packed_blocks(iter(self))


def token_text_blocks(
    types: WordTable,
    *,
    tokens: U32,
    sentences: I64,
    documents: I64,
    ids: Callable[[], Sequence[DocumentId]],
) -> Iterator[Block]:
    """Spell a corpus out as tokenized blocks, with a sentence a line.

    `tokens` are its token ids; `sentences` and `documents` are its offsets, as in `Corpus`.
    """
    words, starts, most = types.word_list, sentences[documents], _TOKENS_AT_ONCE

    def block(cuts: I64, names: Sequence[DocumentId], unfinished: bool = False) -> Block:
        """The block whose documents, or one piece of a document, lie between these sentences."""
        offsets = sentences[cuts[0] : cuts[-1] + 1]
        data = joined(
            words.text, words.spans(tokens[offsets[0] : offsets[-1]]), offsets - offsets[0]
        )
        ends = WordList.from_lines(data).offsets[cuts - cuts[0]]
        return Block(data, ends[:-1], ends[1:], lambda: names, (), unfinished, tokenized=True)

    first = 0
    while first < len(documents) - 1:
        stop = max(first + 1, int(starts.searchsorted(starts[first] + most, "right")) - 1)
        cuts, names = documents[first : stop + 1].copy(), ids()[first:stop]
        while (cut := sentences.searchsorted(sentences[cuts[0]] + most, "right")) < cuts[1]:
            yield block(np.array([cuts[0], cut]), names, unfinished=True)
            cuts[0] = cut
        yield block(cuts, names)
        first = stop


def tokenizer_for(
    source: Source,
    tokenizer: AnyTokenizer,
    lowercase: bool = False,
    language: str | None = None,
) -> Tokenizer:
    """The `Tokenizer` for a public function's `tokenizer`, `lowercase` and `language`.

    If neither a tokenizer nor a language is given, a corpus or an index keeps the one that made it.
    """
    if source.tokenized:
        default = source.tokenizer if isinstance(source, CorpusSource) else "whitespace"
        chosen = make_tokenizer(tokenizer or default, lowercase, language)
        if tokenizer is not None and not is_split_by_user(source):
            warn_if_split_otherwise(source, chosen)
        return chosen
    chosen = make_tokenizer(tokenizer, lowercase, language)
    if tokenizer is not None or language is not None:
        return chosen
    if isinstance(source, StoredSource):
        return make_tokenizer(source.tokenizer, chosen.lowercase)
    if container := saved_index(source):
        with container.reading(INDEX_KIND, INDEX_VERSION):
            check_required(container.meta, {"tokenizer": dict})
            return make_tokenizer(tokenizer_from(container.meta["tokenizer"]), chosen.lowercase)
    return chosen


def apply_tokenizer_options(
    texts: Texts, tokenizer: AnyTokenizer, lowercase: bool, language: str | None
) -> tuple[Texts, AnyTokenizer]:
    """Return the texts and tokenizer to go on with, with `lowercase` and `language` applied.

    The texts must be replaced too: finding their tokenizer may start an iterator, and a `Corpus`
    must be read again to be folded.
    """
    if not lowercase and language is None:
        return texts, tokenizer
    source = source_of(texts)
    return source, tokenizer_for(source, tokenizer, lowercase, language)


def can_keep_case(lowercase: bool) -> bool:
    """Return whether a `keep_case` that was asked for can have its effect, and warn if not."""
    warn_ignored("`lowercase` folds the words first", keep_case=lowercase)
    return not lowercase


def is_split_by_user(source: Source) -> bool:
    """Whether the input came as a user's tokens, so that no known tokenizer made them."""
    return source.split_by_user if isinstance(source, CorpusSource) else source.tokenized


def refuse_corpus(source: Source, reason: str) -> None:
    """Raise if the input is a `Corpus`. The `reason` says why the work needs more than tokens."""
    if isinstance(source, CorpusSource):
        raise InputError(
            f"a Corpus has only tokens, and {reason}; pass the texts or the files themselves"
        )


def warn_if_split_otherwise(source: Source, wanted: Tokenizer, case_matters: bool = True) -> None:
    """Warn if the input's tokens are not those that the `wanted` tokenizer would give.

    A corpus's tokenizer is compared with `wanted`. A user's tokens have none, so a sample of them
    is split again; but not if they come from an iterator, which that would use up.
    """
    remedy = "pass the texts themselves, or tokenize them with tokenizer=model.tokenizer"
    if isinstance(source, CorpusSource):
        used = source.tokenizer
        if used.lowercase and case_matters and not wanted.lowercase:
            warn(f"the Corpus is in lower case, where case is expected to be kept; {remedy}")
            return
        if not source.split_by_user:
            if _splitting(used) != _splitting(wanted):
                warn(
                    f"the Corpus was split by {_described(used)}, where {_described(wanted)} is "
                    f"expected, and its tokens are taken as they are; {remedy}"
                )
            return
    if (
        source.tokenized
        and not SCHEMES[wanted.scheme].keeps_bytes
        and not rewrites(wanted)
        and not is_one_shot(source)
    ):
        data = next((block.data for block in source.blocks()), b"")
        sample = data[:_SAMPLE].decode(errors="ignore")
        given, found = len(sample.split()), len(words_of(wanted, sample))
        if not SCHEMES[wanted.scheme].by_character and abs(found - given) > 1 + 0.04 * given:
            warn(
                f"{given:,} of the tokens would be {found:,} by {_described(wanted)}, which is "
                f"expected, but they are taken as they are; {remedy}"
            )


def _splitting(tokenizer: Tokenizer) -> object:
    """The settings that decide where tokens and sentences end, for comparing two tokenizers."""
    if SCHEMES[tokenizer.scheme].by_line:
        return tokenizer.scheme, tokenizer.normalize, tokenizer.subwords
    return replace(tokenizer, lowercase=False, unify=True)


def _described(tokenizer: Tokenizer) -> str:
    facts = tokenizer_facts(tokenizer)
    del facts["lowercase"]
    name = f"the {facts.pop('tokenizer')} tokenizer"
    others = ", ".join(f"{option}={value}" for option, value in facts.items())
    return f"{name} ({others[:200]})" if others else name
