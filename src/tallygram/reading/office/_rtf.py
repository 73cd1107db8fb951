"""Reads Rich Text Format, as version 1.9.1 of its specification describes it.

A file is a tree of groups in braces. Control words such as `\\f1` set the formatting until their
group ends. Some of them, the destinations, say that the group is not part of the running text.
"""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from tallygram.errors import argument, warn
from tallygram.reading.core._input_file import InputFile, Items, UnreadableError
from tallygram.reading.office._rtf_fonts import DOUBLE_BYTE, Font, find_codec, parse_font_table
from tallygram.reading.office._symbol_fonts import PRIVATE_USE
from tallygram.reading.office._word_processing import evaluate_field, normalize_hyphens
from tallygram.reading.plain._paragraphs import Paragraphs, documents_of

_KIND = "RTF file"
_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*(?=\{\s*\\rtf)")
_TOKEN = re.compile(
    rb"[\r\n]*(?:"
    rb"\\(?P<word>[a-zA-Z]+)(?P<number>-?\d{1,10})? ?"
    rb"|(?P<text>[^\\{}\r\n]+)"
    rb"|(?P<brace>[{}])"
    rb"|(?P<hex>(?:\\'[0-9a-fA-F]{2})+)"
    rb"|\\(?P<symbol>.))",
    re.DOTALL,
)
# These are the only tokens that matter for finding where a group ends.
_STRUCTURE = re.compile(rb"\{|\}|\\bin(\d{1,10}) ?|\\[\\{}]")
# After \uN comes a fallback for older programs. Each of these counts as one character of it.
_FALLBACK = re.compile(
    rb"[\r\n]*(?:[^\\{}\r\n]|\\'..|\\(?!u-?\d|bin\d)[a-zA-Z]+-?\d* ?|\\[^a-zA-Z])", re.DOTALL
)
_NEXT_WORD = re.compile(rb"\s*\\([a-zA-Z]+)")
_NEXT_GROUP = re.compile(rb"\s*\{")
_ATTACHMENT_MARK = re.compile(rb"\}\s*(?:\xac|\xc2\xac|\\'ac)")
_MORE_RTF = re.compile(rb"\w[^{}\0]{0,200}\}")
_TIME_PART = re.compile(rb"\\(yr|mo|dy|hr|min)(\d{1,4})")
_BULLET = re.compile(r"\s*[•◦▪·\uf0b7\uf0a7]\s*")
_LIST_LABEL = re.compile(r"\s*(?:[•–]|\(?(?:\d+|[a-zA-Z]|[ivxlcdmIVXLCDM]+)[.)])\s*")
_CONTROL_CHARACTERS = re.compile(r"[\0-\x08\x0e-\x1f\ufffc]")
_LINE_SEPARATOR = re.compile(r"[\v\u2028\u2029]")

_CHARACTERS = {b"emdash": "—", b"endash": "–", b"bullet": "•", b"~": "\xa0", b"_": "-"}
_CHARACTERS |= {b"lquote": "‘", b"rquote": "’", b"ldblquote": "“", b"rdblquote": "”"}
_CHARACTERS |= {b"zwj": "\u200d", b"zwnj": "\u200c", b"zwbo": "\u200b"}
_CHARACTERS |= dict.fromkeys(
    b"emspace enspace qmspace pmartabql pmartabqc pmartabqr pindtabql pindtabqc pindtabqr".split(),
    " ",
)
_CHARACTERS |= dict.fromkeys([b"line", b"page", b"column"], "\u2028")
_CODE_PAGES = {b"ansi": 1252, b"mac": 10000, b"pc": 437, b"pca": 850}
# These destinations have no text to read, whether or not `\*` marks them as optional.
_SKIPPED = (
    # Tables and properties of the document.
    b"colortbl stylesheet filetbl listtable listoverridetable revtbl rsidtbl generator template "
    # Headers, footers, the rules above notes, and comments.
    b"header headerl headerr headerf footer footerl footerr footerf ftnsep ftnsepc ftncn aftnsep "
    b"aftnsepc aftncn annotation atnid atnauthor atndate atnref atrfstart atrfend "
    # The labels of list items, bookmarks, and entries for indexes.
    b"listtext pntext pn pnseclvl pntxta pntxtb bkmkstart bkmkend xe tc tcn "
    # Pictures and objects, and second copies of things for older programs.
    b"pict sp objdata objclass objname datafield formfield nonshppict shprslt nonesttables "
    b"mmathPict "
    # The properties of the parts of an equation.
    b"mmathPr moMathParaPr maccPr margPr mbarPr mborderBoxPr mboxPr mctrlPr mdPr meqArrPr mfPr "
    b"mfuncPr mgroupChrPr mlimLowPr mlimUppPr mmPr mnaryPr mphantPr mradPr mrPr msPrePr msSubPr "
    b"msSubSupPr msSupPr"
).split()
# A group that starts with `\*` is read only if one of these words follows.
_KNOWN_OPTIONAL = frozenset(
    b"footnote fldinst fldrslt shp shpgrp shpinst shptxt do dptxbxtext ud cs moMath moMathPara "
    b"fonttbl".split()
)


@dataclass
class _RtfStory:
    """A story is one flow of text: the body, a note, a text box or a field's instruction."""

    paragraphs: Paragraphs = field(default_factory=Paragraphs)
    # This is the text of the open paragraph, which may have halves of surrogate pairs.
    fragments: list[str] = field(default_factory=list)

    def end_paragraph(self) -> None:
        """End the open paragraph, if there is one."""
        text = "".join(self.fragments).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        self.fragments.clear()
        for line in _LINE_SEPARATOR.split(_CONTROL_CHARACTERS.sub("", text)):
            self.paragraphs.add(line)
            self.paragraphs.break_line()
        self.paragraphs.end()

    def finish(self) -> list[str]:
        """Return all the paragraphs."""
        self.end_paragraph()
        return self.paragraphs.done


class _GroupSettings(NamedTuple):
    """The settings that a group inherits, and that are restored when it ends."""

    story: _RtfStory
    font: int | None = None
    # Text after \dbch is in the double-byte font, which \af may have named earlier.
    double_byte: bool = False
    double_byte_font: int | None = None
    fallback_length: int = 1
    hidden: bool = False
    deleted: bool = False
    drop_cap: bool = False


def read_rtf(file: InputFile) -> Items:
    """Read the body and then the notes and text boxes, with all tracked changes accepted."""
    return documents_of(file, *parse_rtf(file, file.whole()))


def parse_rtf(file: InputFile, data: bytes) -> tuple[list[str], dict[str, str]]:
    """Return the paragraphs of an RTF document, and its title, author and date."""
    if data.startswith(codecs.BOM_UTF16_LE):
        data = data.decode("utf-16", "replace").encode()
    start = _START.match(data)
    if not start:
        raise UnreadableError(
            file.name, "not an RTF file", f"name its format with {argument('--input-format')}"
        )
    parser = _RtfParser(file, data, start.end())
    parser.parse()
    paragraphs = normalize_hyphens(each for story in parser.stories for each in story.finish())
    if any("\ufffd" in each for each in paragraphs):
        warn(f"{file.name}: some characters are not valid in their font, and were read as U+FFFD")
    return paragraphs, parser.properties


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


class _RtfParser:
    """Goes through the tokens of a document once, and gathers its stories and properties."""

    def __init__(self, file: InputFile, data: bytes, position: int) -> None:
        self.file, self.data, self.position = file, data, position
        self.stories = [_RtfStory()]
        self.properties: dict[str, str] = {}
        self.state = _GroupSettings(self.stories[0])
        self.outer_states: list[_GroupSettings] = []
        # This says what to do when the group at a given depth ends.
        self.on_close: dict[int, Callable[[], None]] = {}
        self.fonts: dict[int | None, Font] = {}
        self.default_font: int | None = None
        self.code_page = 1252
        # Bytes wait here to be decoded together, since one character may span several tokens.
        self.undecoded = bytearray()

    def parse(self) -> None:
        """Read up to the brace that ends the document."""
        data, match, actions = self.data, _TOKEN.match, self._list_actions()
        # Scripts and text editors put UTF-8 into files that claim to be in Windows-1252.
        has_utf8 = not data.isascii() and _is_utf8(data)
        while token := match(data, self.position):
            self.position = token.end()
            word, number, text, brace, hexadecimal, symbol = token.groups()
            if action := actions.get(word or symbol):
                self._decode()
                action(int(number) if number else 1)
            elif has_utf8 and text and not text.isascii() and self._current_code_page() == 1252:
                self._decode()
                self._add(text.decode(errors="replace"))
            elif text or symbol in (b"\\", b"{", b"}"):
                self.undecoded += text or symbol
            elif hexadecimal:
                self.undecoded += bytes.fromhex(hexadecimal.replace(b"\\'", b"").decode())
            elif brace == b"{":
                self._open_group()
            elif brace:
                self._close_group()
                if not self.outer_states:
                    if _MORE_RTF.search(data, self.position):
                        warn(f"{self.file.name}: what follows the document's end was left out")
                    return
        if not data.rstrip(b"\0\x1a \t\r\n").endswith(b"}"):
            raise self.file.damaged(_KIND, "it is cut short")
        self._decode()
        warn(f"{self.file.name}: a group is never closed, so the file may be cut short")

    def _list_actions(self) -> dict[bytes, Callable[[int], object]]:
        """Return the handler of each control word. Other words affect only the appearance."""
        actions: dict[bytes, Callable[[int], object]] = {
            b"ansicpg": lambda number: setattr(self, "code_page", number),
            b"deff": lambda number: setattr(self, "default_font", number),
            b"fonttbl": self._read_font_table,
            b"f": self._set_font,
            b"af": self._set_associated_font,
            b"dbch": lambda _: self._set("double_byte", True),
            b"plain": self._reset_characters,
            b"pard": lambda _: self._set("drop_cap", False),
            b"dropcapt": lambda number: self._set("drop_cap", number > 0),
            b"v": lambda number: self._set("hidden", number != 0),
            b"uc": lambda number: self._set("fallback_length", number),
            b"u": self._add_unicode,
            b"upr": self._skip_ansi_version,
            b"bin": self._skip_binary,
            b"tab": self._add_tab,
            b"tx": self._drop_list_label,
            b"fldinst": self._start_field,
            b"info": lambda _: self._set("story", _RtfStory()),
            b"title": partial(self._start_property, "title"),
            b"author": partial(self._start_property, "author"),
            b"creatim": self._read_date,
            b"NeXTGraphic": self._skip_attachment,
        }
        families: list[tuple[list[bytes], Callable[[int], object]]] = [
            (_SKIPPED, lambda _: self._skip_group()),
            ([b"par", b"\n", b"\r"], self._end_paragraph),
            (b"cell nestcell row nestrow sect".split(), lambda _: self.state.story.end_paragraph()),
            ([b"footnote", b"shptxt", b"dptxbxtext"], self._start_note),
            ([b"deleted", b"mvf"], lambda number: self._set("deleted", number != 0)),
            ([b"loch", b"hich"], lambda _: self._set("double_byte", False)),
        ]
        for words, action in families:
            actions |= dict.fromkeys(words, action)
        for word, character in _CHARACTERS.items():
            actions[word] = partial(self._add_character, character)
        for word, code_page in _CODE_PAGES.items():
            actions[word] = partial(self._set_character_set, code_page)
        return actions

    # Groups and destinations.

    def _open_group(self) -> None:
        """Save the state at a `{`, and skip the group if it is an optional one of unknown kind."""
        self.outer_states.append(self.state)
        while self.data.startswith((b"\r", b"\n"), self.position):
            self.position += 1
        if self.data.startswith(b"\\*", self.position):
            word = _NEXT_WORD.match(self.data, self.position + 2)
            if not word or word[1] not in _KNOWN_OPTIONAL:
                self._skip_group()

    def _close_group(self) -> None:
        """Restore the state at a `}`, and run any action that waits for this group to end."""
        action = self.on_close.pop(len(self.outer_states), None)
        outer = self.outer_states.pop()
        if outer is not self.state or not self.outer_states:
            self._decode()
        self.state = outer
        if action:
            action()

    def _skip_group(self) -> None:
        """Move to the brace that closes the current group."""
        depth = 1
        while token := _STRUCTURE.search(self.data, self.position):
            depth += (token[0] == b"{") - (token[0] == b"}")
            if not depth:
                self.position = token.start()
                return
            self.position = token.end() + int(token[1] or 0)
        raise self.file.damaged(_KIND, "it is cut short")

    def _take_group(self) -> bytes:
        """Return the rest of the current group without interpreting it."""
        start = self.position
        self._skip_group()
        return self.data[start : self.position]

    def _skip_binary(self, length: int) -> None:
        self.position += max(length, 0)

    def _skip_ansi_version(self, _: int) -> None:
        """Skip the first of the two groups in `\\upr`. The second has the same text in Unicode."""
        if group := _NEXT_GROUP.match(self.data, self.position):
            self.position = group.end()
            self._open_group()
            self._skip_group()

    def _skip_attachment(self, _: int) -> None:
        """Skip the name of a picture in a file from TextEdit, and the character that anchors it."""
        self._skip_group()
        if mark := _ATTACHMENT_MARK.match(self.data, self.position):
            self._close_group()
            self.position = mark.end()

    def _start_note(self, _: int) -> None:
        """Start a new story for a note or a text box, or skip it if it is hidden or deleted."""
        if self.state.hidden or self.state.deleted:
            self._skip_group()
        else:
            self.stories.append(_RtfStory())
            self._set("story", self.stories[-1])

    def _capture_group(self, use: Callable[[str], None]) -> None:
        """Keep the group's text out of the document, and pass it to `use` when the group ends."""
        story = _RtfStory()
        self.state = self.state._replace(story=story)
        self.on_close[len(self.outer_states)] = lambda: use(" ".join(story.finish()))

    def _start_field(self, _: int) -> None:
        """Capture a field's instruction, and replace its stored result if that is needed."""

        def replace_result(instruction: str) -> None:
            """Add the text that the instruction gives, if any, and skip the saved result."""
            if (text := evaluate_field(instruction)) is not None:
                self._add(text)
                result = _NEXT_GROUP.match(self.data, self.position)
                word = result and _NEXT_WORD.match(self.data, result.end())
                if result and word and word[1] == b"fldrslt":
                    self.position = result.end()
                    self._open_group()
                    # The result may hold the mark that ends the paragraph before it.
                    if re.search(rb"\\par\b", self._take_group()):
                        self.state.story.end_paragraph()

        self._capture_group(replace_result)

    def _start_property(self, name: str, _: int) -> None:
        self._capture_group(partial(self.properties.__setitem__, name))

    def _read_date(self, _: int) -> None:
        """Read a `creatim` group, the time of creation, into the document's `date` property."""
        parts = {name: int(value) for name, value in _TIME_PART.findall(self._take_group())}
        year, month, day, hour, minute = (parts.get(n, 0) for n in b"yr mo dy hr min".split())
        if year and month and day:
            self.properties["date"] = f"{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}"

    # Formatting.

    def _set(self, name: str, value: object) -> None:
        """Change one of the current group's settings."""
        if getattr(self.state, name) is not value:
            self.state = self.state._replace(**{name: value})  # type: ignore[arg-type]

    def _set_character_set(self, code_page: int, _: int) -> None:
        self.code_page = code_page

    def _read_font_table(self, _: int) -> None:
        self.fonts.update(parse_font_table(self._take_group(), self.code_page).items())

    def _set_font(self, number: int) -> None:
        self._set("font", number)
        self._set_associated_font(number)

    def _set_associated_font(self, number: int) -> None:
        if self.state.double_byte:
            self._set("double_byte_font", number)

    def _reset_characters(self, _: int) -> None:
        state = self.state
        self.state = _GroupSettings(
            state.story, fallback_length=state.fallback_length, drop_cap=state.drop_cap
        )

    def _current_font(self) -> Font:
        state = self.state
        if state.double_byte:
            font = self.fonts.get(state.double_byte_font)
            if font and font.code_page in DOUBLE_BYTE:
                return font
        return self.fonts.get(self.default_font if state.font is None else state.font) or Font()

    def _current_code_page(self) -> int:
        return self._current_font().code_page or self.code_page

    # Text.

    def _add(self, text: str) -> None:
        if not (self.state.hidden or self.state.deleted):
            self.state.story.fragments.append(text)

    def _add_character(self, character: str, _: int) -> None:
        self._add(character)

    def _decode(self) -> None:
        """Add the bytes that are waiting, as text in the current font."""
        if not self.undecoded:
            return
        font, code_page = self._current_font(), self._current_code_page()
        if font.glyphs:
            self._add(self.undecoded.decode("latin-1").translate(font.glyphs))
        elif codec := "ascii" if self.undecoded.isascii() else find_codec(code_page):
            self._add(self.undecoded.decode(codec, "replace"))
        else:
            what = f"an RTF file in code page {code_page}, which Python cannot decode"
            raise UnreadableError(self.file.name, what, "save it as .docx")
        self.undecoded.clear()

    def _add_unicode(self, number: int) -> None:
        """Add the character of `\\uN`, where N is a signed 16-bit number, and skip its fallback."""
        code = number if 0 <= number <= 0x10FFFF else number & 0xFFFF
        glyphs = self._current_font().glyphs if code >= PRIVATE_USE else None
        self._add(glyphs.get(code, chr(code)) if glyphs else chr(code))
        for _ in range(self.state.fallback_length):
            if not (fallback := _FALLBACK.match(self.data, self.position)):
                break
            self.position = fallback.end()

    def _end_paragraph(self, _: int) -> None:
        """End the paragraph, unless its mark is hidden or it is the next one's drop cap."""
        if not (self.state.hidden or self.state.deleted or self.state.drop_cap):
            self.state.story.end_paragraph()

    def _add_tab(self, _: int) -> None:
        self._drop_label(_BULLET)
        self._add(" ")

    def _drop_list_label(self, _: int) -> None:
        """Drop a list label of pandoc's, which is plain text with a tab stop set just after it."""
        if self.data.startswith(b"\\tab", self.position):
            self._drop_label(_LIST_LABEL)

    def _drop_label(self, label: re.Pattern[str]) -> None:
        """Discard the open paragraph's text if it is only a bullet or number that matches."""
        fragments = self.state.story.fragments
        if len(fragments) < 4 and label.fullmatch("".join(fragments)):
            fragments.clear()
