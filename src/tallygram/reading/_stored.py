"""Opens the file of an index, for its documents."""

from collections.abc import Iterable

from tallygram.reading._blocks import Document
from tallygram.reading._finding import Found
from tallygram.storage._checking import SavedArrays, arrays_under
from tallygram.storage._container import Container, is_container, kind_in_header, read_container
from tallygram.storage._remote import bare_name, is_url, is_web

INDEX_KIND = "index"
INDEX_VERSION = 2


def open_index(path: str) -> Container | None:
    """The container, if this file is an index."""
    remote = is_url(path)
    # A look costs requests, so files on the web or in a remote folder are judged by their names.
    by_name = remote and (isinstance(path, Found) or is_web(path))
    if by_name and not bare_name(path).lower().endswith(".tg"):
        return None
    if not is_container(path) or (remote and kind_in_header(path) != INDEX_KIND):
        return None
    container = read_container(path)
    return container if container.kind == INDEX_KIND else None


def segments_in(container: Container) -> list[SavedArrays]:
    """The arrays of each segment of an index of version 2."""
    if not 0 < (count := container.meta["segments"]) <= len(container.arrays):
        raise ValueError("the number of segments is impossible")
    return [arrays_under(container.arrays, number) for number in range(count)]


def documents_in(container: Container) -> Iterable[Document]:
    """An index's documents."""
    from tallygram.reading._segments import StoredDocuments
    from tallygram.reading._stored_v1 import OldDocuments

    with container.reading(INDEX_KIND, INDEX_VERSION):
        if container.version < 2:
            return OldDocuments(container.arrays)
        return StoredDocuments(segments_in(container))
