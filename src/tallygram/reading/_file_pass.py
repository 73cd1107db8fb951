"""One pass over a set of files: chooses each one's reader, and adds fields and conditions."""

import os
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any

from tallygram.errors import InputError, argument, warn
from tallygram.reading.core._blocks import Document, block_of, with_fields
from tallygram.reading.core._headers import looks_like_table
from tallygram.reading.core._input_file import ArchiveError, InputFile, Items, UnreadableError
from tallygram.reading.formats._registry import (
    READERS,
    TOKEN_FORMATS,
    archive_opener,
    binary_format,
    text_format,
)
from tallygram.reading.formats._saved_index import documents_in, open_index
from tallygram.reading.io._bytes import (
    absolute_name,
    byte_chunks,
    can_be_read_again,
    display_name,
    peek,
    size_of,
)
from tallygram.reading.io._decoding import line_chunks
from tallygram.reading.io._detect_format import NoFieldError, NotTextError, looks_like_arpa
from tallygram.reading.io._input_path import InputPath
from tallygram.reading.io._unread_markup import find_unread_markup
from tallygram.storage._compression import codec_of
from tallygram.storage._memory_map import first_bytes
from tallygram.storage._remote import is_url

if TYPE_CHECKING:
    from tallygram.reading._file_set import FileSet
    from tallygram.reading.fields._where import Chooser
    from tallygram.reading.formats._archives import Unpacked

# For any one reason, the first few files get a warning each. One more warning counts the rest, and
# lists the first of those.
_WARNED_SINGLY, _LISTED = 3, 20
DEEPEST_ARCHIVE = 3


class FilePass:
    """One pass over a `FileSet`."""

    def __init__(self, files: "FileSet") -> None:
        self.files, self.reasons = files, Counter[str]()
        # The options that applied to any of the files read so far.
        self.applied = set[str]()
        self.decoding = replace(files.decoding, warn=self.warn_singly)
        self.shared = set(map(real_name, files.others.each_path())) if files.others else set()
        self.listed = defaultdict[str, list[str]](list)

    @cached_property
    def chooser(self) -> "Chooser":
        """Tests documents against the conditions. Most passes have none, and do not import it."""
        from tallygram.reading.fields._where import Chooser

        return Chooser(self.files.conditions)

    def warn_singly(self, message: str, reason: str) -> None:
        """Give a warning that starts with a file's name, unless many had this reason before."""
        self.reasons[reason] += 1
        if self.reasons[reason] <= _WARNED_SINGLY:
            warn(message)
        elif len(self.listed[reason]) < _LISTED:
            self.listed[reason].append(message.partition(f": {reason}")[0])

    def report(self) -> None:
        for reason, count in self.reasons.items():
            if count > _WARNED_SINGLY:
                rest = count - _WARNED_SINGLY
                names = ", ".join(self.listed[reason] + ["..."] * (rest > _LISTED))
                warn(f"{rest:,} more file(s) likewise: {reason} ({names})")
        if self.files.conditions:
            self.chooser.report(self.files.name, complete=self.files.member is None)
        self.files.warn_of_unused_options(self.applied)

    def items(
        self, inputs: Iterable[InputPath], unpacked: "Unpacked | None" = None, depth: int = 0
    ) -> Items:
        """The documents of these files, which are `depth` archives deep."""
        for given in inputs:
            path = given.path
            name = display_name(path) if depth else self.files.member or display_name(path)
            found, begun = given.found, False
            try:
                for item in self.read(given, name, unpacked, depth):
                    begun = True
                    yield item
            except NotTextError as error:
                if not found or (depth and isinstance(error, ArchiveError)):
                    raise
                reason = f"{'the rest was ' * begun}skipped, as it is {error.what}"
                self.warn_singly(f"{name}: {reason}", reason.partition(" (")[0])
            except NoFieldError as error:
                if not found:
                    raise
                raise InputError(
                    f"{error}; or leave the file out, as 'FOLDER/*.txt' does"
                ) from None

    def read(self, given: InputPath, name: str, unpacked: "Unpacked | None", depth: int) -> Items:
        files, path, found = self.files, given.path, given.found
        if not depth and (container := open_index(given)):
            if found:  # An index that was saved beside its texts would give them all twice.
                raise NotTextError(name, "an index", "")
            return self.changed(iter(documents_in(container)), given, name, is_index=True)
        self.applied |= {"lines", "input_format"}
        head, raw = peek(byte_chunks(path, given.unpack), 2)
        is_stored = not depth and can_be_read_again(path)
        file = InputFile(name, raw, files.options)
        form = files.input_format or binary_format(path, head)
        opener = None if binary_format(path, head) else archive_opener(path, head)
        if not opener and not (form and READERS[form].binary):
            return self.changed(self.read_text(given, file), given, name)
        if is_stored and not codec_of(first_bytes(path, 8)):
            file = file._replace(path=absolute_name(path))
        if opener:
            from tallygram.reading.formats._archives import Unpacked

            if depth == DEEPEST_ARCHIVE:
                raise UnreadableError(name, f"an archive within {depth} others", "unpack those")
            unpacked = unpacked or Unpacked(name, size_of(path))
            members = opener(file, unpacked)
            if first := next(members, None):
                return self.items(chain([first], members), unpacked, depth + 1)
            return self.changed(iter(()), given, name)
        self.applied.update(READERS[form or ""].options)
        return self.changed(
            _tables_if_fit(READERS[form or ""].read(file), name, found), given, name
        )

    def read_text(self, given: InputPath, file: InputFile) -> Items:
        path = given.path
        files, decoding, field = self.files, self.decoding, file.options.fields[0]
        skip = file.options.on_error == "skip"
        if skip and (files.input_format or text_format(path, b"", field)) == "jsonl":
            decoding = replace(decoding, bad_bytes="mark")
        head, chunks = peek(line_chunks(path, decoding, file.chunks, found=given.found), 1)
        if looks_like_arpa(head):
            raise NotTextError(file.name, "an ARPA language model", "give the text to read here")
        form = files.input_format or text_format(path, head, field, files.markup == "read")
        if form == "text" and not files.input_format and looks_like_table(head, field):
            warn(
                f"{file.name}: read as plain text, though it looks like a table with a {field!r} "
                f"column; pass {argument('--input-format csv')} or text"
            )
        is_guessed = form == "text" and not files.input_format and files.markup != "raw"
        if is_guessed and (markup := find_unread_markup(path, head)):
            reason = f"read as plain text with its markup, as there is no reader for {markup}"
            self.warn_singly(
                f"{file.name}: {reason}; convert it, or pass {argument('--input-format text')}",
                reason,
            )
        raw = files.markup == "raw" or (files.markup == "tokens" and form not in TOKEN_FORMATS)
        form = "text" if READERS[form].markup and raw else form
        self.applied.update(READERS[form].options, ("encoding", "encoding_errors"))
        return READERS[form].read(file._replace(chunks=chunks))

    def warn_if_no_text(self, items: Items, name: str) -> Items:
        """Pass on a file's items, and then give a warning if all of them were blank."""
        for item in items:
            yield item
            text = item.text if isinstance(item, Document) else item and item.data
            if text and not text.isspace():
                yield from items
                return
        self.warn_singly(f"{name}: it has no text", "it has no text")

    def changed(self, items: Items, given: InputPath, name: str, is_index: bool = False) -> Items:
        """A file's items with its fields added, and less those that are not wanted."""
        files, fields, labels = self.files, dict[str, Any](), tuple[str, ...]()
        if given.found:
            items = self.warn_if_no_text(items, name)
        shared = bool(self.shared) and files.others is not None and real_name(given) in self.shared
        if not (files.file_fields or files.conditions or files.dehyphenate or shared):
            return items
        if files.file_fields:
            # The documents of an index have their own files' names in their ids.
            asked = files.file_fields
            if is_index:
                asked = replace(asked, implied=frozenset())
            fields, row = asked.of(given.path)
            if files.file_fields.folders and files.file_fields.folders[0] not in fields:
                reason = f"it lies in too few folders for {argument('--folder-fields')}"
                self.warn_singly(f"{name}: {reason}", reason)
            if row:
                fields, labels = fields | dict(row.fields), row.labels
            elif files.file_fields.table:
                reason = f"it has no row in {display_name(files.file_fields.table)}"
                if name.endswith(".tg"):
                    reason += (
                        "; an index has the fields it was built with, so give "
                        f"{argument('--metadata')} then"
                    )
                self.warn_singly(f"{name}: {reason}", reason)
        from tallygram.reading.fields._where import Chooser

        theirs = Chooser(files.others.conditions if files.others else ())

        def change(document: Document) -> Document | None:
            if fields:
                own = dict(document.fields)
                # A record's own fields come first, but a file's header gives way to the user.
                document = with_fields(
                    document, own | fields if document._is_running_text else fields | own
                )
                document = replace(document, labels=document.labels or labels)
            if shared and theirs(document):
                reason = "left out of the reference, as it is among the texts that are compared"
                if not noted:
                    self.warn_singly(f"{name}: {reason}", reason)
                    noted.append(name)
                return None
            if not self.chooser(document):
                return None
            if files.dehyphenate:
                from tallygram.reading.core._hyphens import dehyphenated

                return replace(document, text=dehyphenated(document.text))
            return document

        noted: list[str] = []
        return _each_changed(items, change)


def _each_changed(items: Items, change: Callable[[Document], Document | None]) -> Items:
    """The items with each document changed, or dropped where that gives None."""
    for item in items:
        if item is None:
            yield None
        elif isinstance(item, Document) or not item.plain_file:
            documents = [item] if isinstance(item, Document) else item.documents()
            yield from filter(None, map(change, documents))
        elif piece := change(item.documents()[0]):
            yield replace(block_of([piece]), unfinished=item.unfinished, plain_file=True)


def _tables_if_fit(items: Items, name: str, found: bool) -> Items:
    """In a folder, a workbook or Parquet file without the text column is skipped."""
    try:
        yield from items
    except NoFieldError as error:
        if not found:
            raise
        raise NotTextError(name, "a table without the text column", "") from error


def real_name(given: InputPath) -> str:
    """Return one name for a file, however it was reached."""
    return given.path if is_url(given.path) or given.unpack else os.path.realpath(given.path)
