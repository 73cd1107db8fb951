"""Reads ARPA files, as KenLM, SRILM, IRSTLM and CMU Sphinx write them."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np

from tallygram.basics._arrays import U32, U64
from tallygram.basics._bytes import count_lines
from tallygram.basics._threads import stream
from tallygram.corpus.vocabulary._vocabulary import MISSING, WordList, WordTable, WordTableBuilder
from tallygram.errors import InputError, warn
from tallygram.lm.arpa._read_fast import backslash_lines, parse_lines
from tallygram.lm.arpa._trie_builder import Dealt, GrowingTrie, word_keys
from tallygram.lm.arpa._write import NOTE
from tallygram.lm.store._from_ngram_list import Listed, with_listed
from tallygram.lm.store._model_data import NO_UNK_LOG10, UNK_SPELLING, ModelData
from tallygram.lm.store._packed_order import WeightedLevel, pack
from tallygram.lm.store._packed_trie import PackedTrie
from tallygram.ngrams._symbols import SYMBOLS, UNK, UPPER_UNK, model_vocabulary
from tallygram.ngrams._trie import HIGHEST_ORDER, gather
from tallygram.reading.io._bytes import display_name
from tallygram.reading.io._decoding import Decoding, line_chunks
from tallygram.reading.io._detect_format import NotTextError
from tallygram.storage._validation import DAMAGE_ERRORS, check_shape
from tallygram.text.tokenizer._spans import joined

_DATA = re.compile(rb"(?m)^[ \t]*\\data\\[ \t]*$")
_DATA_AND_COUNT = re.compile(_DATA.pattern + rb"(?=\s+ngram\s+1\s*=\s*\d+\s*$)")
_COUNT = re.compile(rb"\s*ngram\s+(\d{1,9})\s*=\s*(\d{1,18})\s*")
_HEADING = re.compile(rb"[ \t]*\\(?:(\d{1,9})-grams:|end\\)[ \t\r]*(?:\n|\Z)")
_UNK = re.compile(rb"<(?:unk|UNK)>(?<=[ \t]<...>)(?![^ \t\r\n])")
# No estimate gives more, and a few such weights together overflow a float.
_HIGHEST_BACKOFF = 100
_WANTED = "give a .tg, ARPA or KenLM model, such as `tallygram lm train` writes"


class _SectionChunk(NamedTuple):
    """Whole lines from the section of one order; order 0 is what precedes the unigrams."""

    order: int
    line: int
    data: bytes


@dataclass
class _ArpaParser:
    """Parses one ARPA file.

    Attributes:
        name: what messages call the file.
        sizes: the number of n-grams of each order, as the header promises.
        note: the model's settings, if the file has tallygram's comment.
        capped: for each piece that has any, how many log10 probabilities were above 0.
        unk_spellings: how each unigram of the unknown word is spelt: `<unk>` or `<UNK>`.
    """

    name: str
    sizes: list[int] = field(default_factory=list)
    note: dict[str, Any] = field(default_factory=dict)
    capped: list[int] = field(default_factory=list)
    unk_spellings: list[str] = field(default_factory=list)

    def error(self, problem: str, line: int | None = None) -> InputError:
        place = self.name if line is None else f"{self.name}, line {line}"
        return InputError(f"{place}: {problem}; mend the ARPA file or write it again")

    def warn_of_repeat(self, problem: str) -> None:
        warn(f"{self.name}: {problem}; the first entry counts, as in KenLM")

    def pieces(self, chunks: Iterator[bytes]) -> Iterator[_SectionChunk]:
        """Cut the file at its headings, which must come in order and close with `\\end\\`."""
        order, line = 0, 1
        for number, chunk in enumerate(chunks):
            start = 0
            data = None if number else _data_mark(chunk)
            for heading in _headings(chunk, data.end() if data else 0):
                piece = _SectionChunk(order, line, chunk[start : heading.start()])
                yield piece
                line += count_lines(piece.data)
                if not heading[1]:
                    return
                if int(heading[1]) != order + 1:
                    raise self.error(f"the {order + 1}-grams should come here", line)
                order, line, start = order + 1, line + 1, heading.end()
                yield _SectionChunk(order, line, b"")
            rest = chunk[start:]
            # A last line with no line feed has been cut short, and is better reported as that.
            yield _SectionChunk(order, line, rest[: rest.rfind(b"\n") + 1])
            line += count_lines(rest)
        raise InputError(
            f"{self.name}, line {line}: the ARPA file is truncated (it has no \\end\\); "
            "copy or write it again"
        )

    def read_header(self, header: bytes) -> None:
        """Fill in `sizes` and `note` from the text before the unigrams."""
        data = _data_mark(header)
        assert data is not None
        for line in header[: data.start()].split(b"\n"):
            if line.startswith(NOTE + b"{"):
                try:
                    self.note = json.loads(line.removeprefix(NOTE))
                except (ValueError, RecursionError) as error:
                    raise self.error("the tallygram comment is not valid JSON") from error
        first = header.count(b"\n", 0, data.end()) + 1
        for number, line in enumerate(header[data.end() :].split(b"\n"), first):
            if line.strip():
                count = _COUNT.fullmatch(line)
                if not count or int(count[1]) != len(self.sizes) + 1:
                    raise self.error(f"expected `ngram {len(self.sizes) + 1}=COUNT`", number)
                self.sizes.append(int(count[2]))
        if not 1 <= len(self.sizes) <= HIGHEST_ORDER:
            raise self.error(f"the header must list from 1 to {HIGHEST_ORDER} orders")

    def respell_unk(self, piece: _SectionChunk) -> _SectionChunk:
        """Return the piece with `<unk>` in place of `<UNK>`, if the unigrams have that."""
        if UPPER_UNK not in self.unk_spellings:
            return piece
        return piece._replace(data=_UNK.sub(b"<unk>", piece.data))

    def parse(self, piece: _SectionChunk) -> Listed:
        """The piece's values, with byte spans where the word ids will be."""
        # The shortest good line is a digit and one-letter words, each with a separator.
        room = len(piece.data) // (2 * piece.order + 2) + 2
        spans = np.empty(2 * piece.order * room, np.uint32)
        log10, backoffs = np.empty(room, np.float32), np.empty(room, np.float32)
        size, bad = parse_lines(piece.data, piece.order, spans, log10, backoffs)
        if bad >= 0:
            line = piece.data[bad : bad + 100].partition(b"\n")[0].decode(errors="replace")
            raise self.error(
                f"expected a log10 probability, {piece.order} word(s) and perhaps a backoff "
                f"weight, not {line!a}",
                piece.line + piece.data.count(b"\n", 0, bad),
            )
        part = Listed(spans[: 2 * piece.order * size], log10[:size], backoffs[:size])
        self.mend_values(part, piece.order)
        return part

    def mend_values(self, part: Listed, order: int) -> None:
        """Cap probabilities at 1, and read our own -99 as the zero that it was."""
        if (highest := part.backoffs.max(initial=0)) > _HIGHEST_BACKOFF:
            raise self.error(f"a {order}-gram's backoff weight, {highest:g}, is no log10 value")
        if above := int(np.count_nonzero(part.log10 > 0)):
            self.capped.append(above)
        np.minimum(part.log10, 0, out=part.log10)
        if self.note:
            for values in (part.log10, part.backoffs):
                values[values == -99] = -np.inf

    def check_size(self, order: int, size: int) -> None:
        """Refuse an order that is not as long as the header says."""
        if order > len(self.sizes) or size != self.sizes[order - 1]:
            promised = self.sizes[order - 1] if order <= len(self.sizes) else 0
            raise self.error(f"the header promises {promised:,} {order}-grams, but {size:,} follow")

    def read_unigrams(self, pieces: Iterable[_SectionChunk]) -> tuple[WordTable, Listed]:
        """The words as the file spells them, and a section of ids into those."""
        builder = WordTableBuilder()
        parts = []
        for piece in chain([_SectionChunk(1, 0, b"")], pieces):
            self.unk_spellings += map(bytes.decode, _UNK.findall(piece.data))
            parts.append(part := self.parse(piece))
            words = WordList.from_lines(joined(self.respell_unk(piece).data, part.rows))
            part.rows = builder.add(words)
        self.check_size(1, sum(len(part.log10) for part in parts))
        return builder.finish(), Listed(
            np.concatenate([part.rows for part in parts]).reshape(-1, 1),
            np.concatenate([part.log10 for part in parts]),
            np.concatenate([part.backoffs for part in parts]),
        )

    def keep_last_unk(self, unigrams: Listed) -> Listed:
        """Return the unigrams with one entry for the unknown word. KenLM keeps the last."""
        entries = np.flatnonzero(unigrams.rows[:, 0] == UNK)
        if len(entries) < 2:
            return unigrams
        warn(
            f"{self.name}: {' and '.join(self.unk_spellings[-2:])} are both the unknown word; "
            "the last unigram counts, as in KenLM"
        )
        return unigrams.select(np.delete(np.arange(len(unigrams.rows)), entries[:-1]))

    def supply_symbols(self, unigrams: Listed, no_unk_log10: float) -> None:
        """Add those of `<unk>`, `<s>` and `</s>` that are missing, with a warning."""
        missing = [np.uint32(each) for each in range(len(SYMBOLS)) if each not in unigrams.rows]
        for symbol in missing:
            log10 = no_unk_log10 if symbol == UNK else -99
            warn(
                f"{self.name}: there is no {SYMBOLS[symbol]}, "
                f"so it gets log10 probability {log10:g}"
            )
            unigrams.rows = np.append(unigrams.rows, [[symbol]], 0)
            unigrams.log10 = np.append(unigrams.log10, np.float32(log10))
            unigrams.backoffs = np.append(unigrams.backoffs, np.float32(0))


@dataclass
class _Grower:
    """Adds the orders above the unigrams to a trie.

    Attributes:
        words, ids: the unigrams as the file spells them, and the model's id for each.
        leftovers: for each order, the n-grams whose context was not found.
    """

    reader: _ArpaParser
    trie: GrowingTrie
    words: WordTable
    ids: U32
    leftovers: dict[int, list[Listed]] = field(default_factory=dict)

    def orders(
        self, sections: Iterator[tuple[int, Iterable[_SectionChunk]]]
    ) -> Iterator[WeightedLevel]:
        """Each order from the bigrams up. A section that the header does not list is refused."""
        for order in range(2, len(self.reader.sizes) + 1):
            yield self.trie.add_order(self.all_dealt(order, next(sections, (order, ()))[1]))
        for order, pieces in sections:
            self.reader.check_size(order, sum(len(self.reader.parse(p).log10) for p in pieces))

    def all_dealt(self, order: int, pieces: Iterable[_SectionChunk]) -> Iterator[Dealt]:
        """Parse one order's pieces on all cores, and set its `leftovers` aside."""
        size = 0
        for dealt, leftovers in stream(self.dealt, pieces):
            size += len(dealt.entries) + len(leftovers.rows)
            if len(leftovers.rows):
                self.leftovers.setdefault(order, []).append(leftovers)
            yield dealt
        self.reader.check_size(order, size)

    def dealt(self, piece: _SectionChunk) -> tuple[Dealt, Listed]:
        """The piece's n-grams whose context is in the trie, ready to sort; and the others."""
        piece = self.reader.respell_unk(piece)
        part = self.reader.parse(piece)
        contexts = self.trie.contexts(word_keys(piece.data, part.rows).reshape(-1, piece.order))
        spans, lost = part.rows.view(np.uint64).reshape(-1, piece.order), contexts == MISSING
        rows = self.ids_of(piece, spans[lost]).reshape(-1, piece.order)
        dealt = self.trie.dealt(
            contexts, self.ids_of(piece, spans[:, -1]), part.log10, part.backoffs
        )
        return dealt, Listed(rows, part.log10[lost], part.backoffs[lost])

    def ids_of(self, piece: _SectionChunk, spans: U64) -> U32:
        """The model's ids for some of a piece's words, each given as a start and a stop."""
        bounds = spans.ravel().view(np.uint32)
        found = self.words.lexicon.find(piece.data, bounds, MISSING)
        if found.max(initial=0) == MISSING:
            start, stop = bounds[2 * int(found.argmax()) :][:2]
            word = piece.data[start:stop].decode(errors="replace")
            raise self.reader.error(
                f"the word {word!r} is not among the unigrams",
                piece.line + piece.data.count(b"\n", 0, start),
            )
        return gather(self.ids, found)


def read_arpa(path: str, decoding: Decoding, no_unk_log10: float = NO_UNK_LOG10) -> ModelData:
    """Read the whole file. Unless its comment says otherwise, text is split as lmplz splits."""
    reader = _ArpaParser(display_name(path))
    sections = groupby(reader.pieces(_checked_chunks(path, decoding)), lambda piece: piece.order)
    reader.read_header(b"".join(piece.data for piece in next(sections)[1]))
    file_words, unigrams = reader.read_unigrams(next(sections, (1, ()))[1])
    details = {UNK_SPELLING: UPPER_UNK} if reader.unk_spellings[-1:] == [UPPER_UNK] else {}
    vocabulary, ids = model_vocabulary(file_words.word_list)
    file_ids = np.zeros(len(vocabulary), np.uint32)
    file_ids[ids[ids != UNK]] = np.arange(1, np.count_nonzero(ids != UNK) + 1)
    unigrams.rows = ids[unigrams.rows]
    unigrams = reader.keep_last_unk(unigrams)
    reader.supply_symbols(unigrams, no_unk_log10)

    word_hashes = np.zeros(len(vocabulary), np.uint64)
    word_hashes[ids] = word_keys(file_words.word_list.text, file_words.word_list.spans())
    trie = GrowingTrie(len(reader.sizes), word_hashes)
    grower = _Grower(reader, trie, file_words, ids)
    no_context = np.zeros(len(unigrams.rows), np.uint32)
    dealt = trie.dealt(no_context, unigrams.rows[:, 0], unigrams.log10, unigrams.backoffs)
    packed = pack(chain([trie.add_order([dealt])], grower.orders(sections)))
    if above := sum(reader.capped):
        warn(f"{reader.name}: {above:,} log10 probabilities are above 0, and were read as 0")
    if grower.leftovers or trie.has_repeats:
        levels = list(PackedTrie(vocabulary, packed).levels())
        repeats = enumerate(trie.repeats(levels), 1)
        more = [[again, *grower.leftovers.get(order, [])] for order, again in repeats]
        packed = pack(with_listed(levels, more, vocabulary, reader.warn_of_repeat))
    try:
        check_shape(reader.note, {"details": dict}, "settings")
        settings = reader.note | {"details": reader.note.get("details", {}) | details}
        return ModelData.from_settings(vocabulary, packed, settings, file_ids)
    except DAMAGE_ERRORS as error:
        raise reader.error(f"the tallygram comment makes no sense ({error})") from error


def _checked_chunks(path: str, decoding: Decoding) -> Iterator[bytes]:
    """The file's lines, once `\\data\\` has shown within its first megabyte."""
    name = display_name(path)
    chunks = line_chunks(path, decoding)
    head = b""
    try:
        for chunk in chunks:
            head += chunk
            if len(head) > 1 << 20:
                break
    except NotTextError as error:
        remedy = _WANTED
        if ".tg" in error.what or "KenLM" in error.what:
            remedy = "it opens only as it is, neither compressed nor through a pipe"
        raise InputError(
            f"{name}: this is {error.what}, which cannot be read as a model; {remedy}"
        ) from error
    if re.match(rb"\s*[iq]ARPA\b|q?blmt", head, re.IGNORECASE):
        raise InputError(
            f"{name}: this is one of IRSTLM's own formats; "
            "turn it into ARPA with `compile-lm --text=yes`"
        )
    if not _DATA.search(head):
        what = "it has no \\data\\ line" if head.strip() else "it is empty"
        raise InputError(f"{name}: this is not a language model ({what}); {_WANTED}")
    return chain([head], chunks)


def _data_mark(head: bytes) -> re.Match[bytes] | None:
    """The `\\data\\` line. The text above it may show one too, to explain the format."""
    return _DATA_AND_COUNT.search(head) or _DATA.search(head)


def _headings(chunk: bytes, start: int) -> list[re.Match[bytes]]:
    matches = (_HEADING.match(chunk, at) for at in backslash_lines(chunk, start))
    return [match for match in matches if match]
