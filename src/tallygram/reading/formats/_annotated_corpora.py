"""Reads corpora that come as annotated tokens: CoNLL-U, vertical files, and word_TAG text."""

import html
import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from tallygram.errors import warn
from tallygram.reading.core._blocks import make_running_text
from tallygram.reading.core._input_file import InputFile, Items
from tallygram.reading.core._token_lists import token_line
from tallygram.reading.lists._conllu import word_cells
from tallygram.reading.lists._delimited import Line
from tallygram.reading.markup._character_references import decode_references

# An attribute's value may hold `<` and `>`. A line with a tab but no attribute is a token.
_STRUCTURE = re.compile(r"<(/?)([^\W\d][\w.:-]*)(\s+[\w.:-]+\s*=.*| [^\t]*|/?)>")
_ATTRIBUTE = re.compile(r"""([\w.:-]+)\s*=\s*(?:"((?:\\"(?!\s*$)|[^"])*)"|'([^']*)'|([^\s"']+))""")
_DOCUMENTS = ("text", "doc", "document", "article", "file")
_SENTENCES = ("s", "sentence", "p", "paragraph", "head", "u", "l")
_COLUMN_NAMES = {"pos": "tag", "tag": "tag", "xpos": "tag", "upos": "upos", "lemma": "lemma"}
_META = re.compile(r"#\s*(?:meta::([\w-]+)|newdoc\s+([\w-]+))\s*=\s*(.*)")
_SENTENCE_TAG = re.compile(r"</?(?:s|p|text)(?: [^<>]{0,200})?>")
_TAGGED = re.compile(r"(.+)[_/]((?:[A-Z][A-Z0-9$+*|-]{0,15}|\*|-[A-Z]+-|[.,:;'`\"()#$!?-]{1,3}))")


class _DocumentBuilder:
    """A builder that collects an annotated document, one token at a time.

    Attributes:
        rows: the cells of each token: its word and then its annotation.
        lines: the file's original lines for the document.
    """

    def __init__(self, file: InputFile) -> None:
        self.file, self.lines = file, list[str]()
        self.rows: list[Sequence[str]] = []
        # Where each sentence ends, among the rows and among the lines.
        self._ends = [(0, 0)]

    def end_sentence(self) -> None:
        if len(self.rows) > self._ends[-1][0]:
            self._ends.append((len(self.rows), len(self.lines)))

    def documents(self, name: str, fields: Mapping[str, str], columns: Sequence[str]) -> Items:
        """Yield the document, or with `lines` one for each sentence, and reset the builder.

        `columns` names the cells of a row: the word, and then its annotation.
        """
        self.end_sentence()
        sentences = [self.rows[start:stop] for (start, _), (stop, _) in pairwise(self._ends)]
        parts = [(name, sentences, "\n".join([*self.lines, ""]))] if sentences else []
        if self.file.options.lines:
            originals = (
                "\n".join([*self.lines[a:b], ""]) for (_, a), (_, b) in pairwise(self._ends)
            )
            numbered = enumerate(zip(sentences, originals, strict=True), 1)
            parts = [(f"{name}:{n}", [each], lines) for n, (each, lines) in numbered]
        for part_name, part, original in parts:
            annotation = {
                column: [row[at] if at < len(row) else "_" for rows in part for row in rows]
                for at, column in enumerate(columns[1:], 1)
                if column
            }
            text = "\n".join(token_line(row[0] for row in rows) for rows in part)
            yield make_running_text(part_name, text, fields, original, annotation)
        self.lines, self.rows, self._ends = [], [], [(0, 0)]


def _read_numbered_lines(file: InputFile) -> Iterator[Line]:
    """Return a file's lines as (line number, line), without any byte-order marks."""
    chunks = (chunk.decode().removesuffix("\n") for chunk in file.chunks if chunk)
    lines = (line.removeprefix("\ufeff") for chunk in chunks for line in chunk.split("\n"))
    return enumerate(lines, 1)


def read_conllu_documents(file: InputFile) -> Items:
    """Yield the documents of a CoNLL-U file, whose tokens are its syntactic words.

    `# newdoc` starts a document, and `# meta::NAME = ` gives it a field.
    """
    text, columns = _DocumentBuilder(file), ("word", "lemma", "upos", "tag")
    name, fields = file.name, dict[str, str]()
    # The multiword token that is open: its form, its last word's number, and its number of words.
    multiword: tuple[str, str, int] | None = None
    for number, line in _read_numbered_lines(file):
        if re.match(r"#\s*newdoc(\s+id\b|\s*$)", line):
            yield from text.documents(fields.get("id", name), fields, columns)
            name, fields = f"{file.name}:{number}", {}
        text.lines.append(line)
        if meta := _META.match(line):
            fields[meta[1] or meta[2]] = meta[3].strip()
        elif not line.strip():
            multiword = None
            text.end_sentence()
        elif not line.startswith("#"):
            cells = word_cells(line, file.name, number)
            first, _, last = cells[0].partition("-")
            if first == "1" and not multiword:
                text.end_sentence()
            if last:
                multiword = (cells[1], last, int(last) - int(first) + 1)
            elif first.isdigit():
                text.rows.append(cells[1:5])
                if multiword and first == multiword[1]:
                    text.rows[-multiword[2] :] = _merge_multiword_token(
                        multiword[0], text.rows[-multiword[2] :]
                    )
                    multiword = None
    yield from text.documents(fields.get("id", name), fields, columns)


def _merge_multiword_token(form: str, words: list[Sequence[str]]) -> list[Sequence[str]]:
    """Return the rows for a multiword token, so that the text keeps its written form.

    The words of `don't` stay apart, since they spell it. French `du` becomes one token, with the
    lemma `de+le`.
    """
    if "".join(word[0] for word in words) == form:
        return words
    return [[form, *("+".join(column) for column in list(zip(*words, strict=True))[1:])]]


def read_vertical(file: InputFile) -> Items:
    """Yield the documents of a vertical file, which has a token on each line.

    This is the format of CWB and Sketch Engine. Each `<text>` or `<doc>` is a document.
    """
    text, name, has_sentences = _DocumentBuilder(file), file.name, False
    opened: dict[str, dict[str, str]] = {}
    declared: list[str] = []

    def finish_document() -> Items:
        fields = {key: value for each in opened.values() for key, value in each.items()}
        columns = declared or _guess_columns(text.rows)
        if "lemma" in columns:
            text.rows = _without_lempos(text.rows, columns.index("lemma"))
        return text.documents(fields.get("id", name), fields, columns)

    for number, line in _read_numbered_lines(file):
        bare = line.strip()
        structure = _STRUCTURE.fullmatch(bare) if bare.startswith("<") else None
        if structure and structure[2] in _DOCUMENTS and not structure[1]:
            yield from finish_document()
            found = _ATTRIBUTE.findall(structure[3])
            opened[structure[2]] = {
                key: decode_references("".join(value).replace('\\"', '"')) for key, *value in found
            }
            name = f"{file.name}:{number}"
        text.lines.append(line)
        if structure and structure[2] in _DOCUMENTS and structure[1]:
            yield from finish_document()
            opened.pop(structure[2], None)
        elif not bare or (structure and structure[2] in _SENTENCES):
            has_sentences |= bool(structure and structure[2] in _SENTENCES[:2])
            text.end_sentence()
        elif bare.startswith(("<!", "<?")) and bare.endswith(">") and not _is_token(bare):
            names = bare.partition("positional-attributes:")[2].split()
            declared = [_COLUMN_NAMES.get(each, "") for each in names] or declared
        elif not structure:
            text.rows.append(row := _unescape_xml(bare).split("\t"))
            if not has_sentences and row[0] in (".", "!", "?"):
                text.end_sentence()
    yield from finish_document()


def _is_token(line: str) -> bool:
    """Return whether a tab ends the first word of a line, as it never does in a comment."""
    return bool(re.match(r"\S+\t", line))


def _without_lempos(rows: list[Sequence[str]], at: int) -> list[Sequence[str]]:
    """Strip Sketch Engine's part-of-speech suffix (`go-v`) if every lemma in column `at` has it."""
    if not all(re.search(r".-[a-z]$", "".join(row[at : at + 1])) for row in rows):
        return rows
    return [[*row[:at], row[at][:-2], *row[at + 1 :]] for row in rows]


def _unescape_xml(line: str) -> str:
    """Decode XML's five predefined entities, such as `&amp;`."""
    if "&" not in line:
        return line
    return re.sub("&(lt|gt|quot|apos|amp);", lambda found: html.unescape(found[0]), line)


def _guess_columns(rows: Sequence[Sequence[str]]) -> Sequence[str]:
    """Guess the names of the columns.

    The second and third are a tag and a lemma. The lemma more often starts as the word does.
    """
    width = max(map(len, rows[:500]), default=1)
    second, third = (
        sum(row[0][:2].lower() == "".join(row[at : at + 1])[:2].lower() for row in rows[:500])
        for at in (1, 2)
    )
    lemma_first = second > max(third, len(rows[:500]) / 2)
    return (("word", "lemma", "tag") if lemma_first else ("word", "tag", "lemma"))[:width]


def looks_tagged(head: bytes) -> bool:
    """Return whether nearly all tokens are `word_TAG` or `word/TAG`, with several distinct tags."""
    tokens = _SENTENCE_TAG.sub(" ", head[:4000].decode(errors="replace")).split()[:300]
    # The Brown corpus has its tags in lower case, which only its punctuation tells from paths.
    is_brown = "./." in tokens or ",/," in tokens
    found = list(
        filter(None, (_TAGGED.fullmatch(_upper_tag(t) if is_brown else t) for t in tokens))
    )
    words = sum(each[1].isalpha() and not each[1].isupper() for each in found)
    return (
        len(found) >= 0.9 * len(tokens)
        and words > len(tokens) / 2
        and len({e[2] for e in found}) > 2
    )


def _upper_tag(token: str) -> str:
    """Return a `word/tag` token with its tag in upper case."""
    word, mark, tag = token.rpartition("/")
    return word + mark + tag.upper()


def read_tagged_documents(file: InputFile) -> Items:
    """Yield a file of `word_TAG` or `word/TAG` text as an annotated document.

    A sentence ends at `.`, `!` or `?`, and also at a line end unless the lines are hard-wrapped.
    """
    text, lines = _DocumentBuilder(file), list(_read_numbered_lines(file))
    filled = [line.split() for _, line in lines[:300] if line.strip()]
    mark = max("_/", key=lambda each: sum(each in token for line in filled for token in line))
    stops = tuple(stop + mark for stop in ".!?")
    within = sum(token.startswith(stops) for line in filled for token in line[:-2])
    wrapped = within and 2 * sum(line[-1].startswith(stops) for line in filled) <= len(filled)
    untagged: list[int] = []
    for number, line in lines:
        text.lines.append(line)
        for token in _SENTENCE_TAG.sub(" ", line).split():
            word, _, tag = token.rpartition(mark)
            if not word:
                word, tag = token, "_"
                untagged.append(number)
            if text.rows and text.rows[-1][0] in (".", "!", "?") and word not in ("''", *")”’!?"):
                text.end_sentence()
            text.rows.append((word, tag))
        if not wrapped or not line.strip() or _SENTENCE_TAG.search(line):
            text.end_sentence()
    if untagged:
        warn(
            f"{file.name}: {len(untagged):,} token(s) have no tag; the first is on line "
            f"{untagged[0]}"
        )
    yield from text.documents(file.name, {}, ("word", "tag"))
