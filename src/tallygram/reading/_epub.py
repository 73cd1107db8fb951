"""Reads EPUB books, which are zip files of XHTML pages."""

import posixpath
from urllib.parse import unquote

from tallygram.reading._html import html_text
from tallygram.reading._input_file import InputFile, Items
from tallygram.reading._paragraphs import documents_of
from tallygram.reading._xml import parsed
from tallygram.reading._zip import open_zip, read_part

_FIELDS = {"title": "title", "creator": "author", "date": "date", "language": "language"}


def read_epub(file: InputFile) -> Items:
    """The chapters in reading order, as one document."""
    kind = "EPUB file"
    with open_zip(file, kind) as package:
        container = parsed(file, read_part(file, package, "META-INF/container.xml"), kind)
        index = "".join(
            each.get("full-path", "") for each in container.findall(".//{*}rootfile")[:1]
        )
        contents = parsed(file, read_part(file, package, index), kind)
        items = {item.get("id"): item for item in contents.iter("{*}item")}
        listed = "META-INF/encryption.xml" in package.namelist()
        encrypted = read_part(file, package, "META-INF/encryption.xml") if listed else b""
        paragraphs, size = [], 0
        for item in dict.fromkeys(items[each.get("idref")] for each in contents.iter("{*}itemref")):
            link = item.get("href", "")
            if link.encode() in encrypted:
                raise file.encrypted(kind)
            if "nav" not in item.get("properties", "").split():
                name = posixpath.normpath(posixpath.join(posixpath.dirname(index), unquote(link)))
                page = read_part(file, package, name)
                file.check_size(size := size + len(page))
                wide = page.startswith((b"\xff\xfe", b"\xfe\xff"))
                paragraphs += html_text(file, page.decode("utf-16" if wide else "utf-8-sig"))[0]
    fields = {
        field: (contents.findtext(f".//{{*}}{tag}") or "").strip() for tag, field in _FIELDS.items()
    }
    return documents_of(file, paragraphs, fields)
