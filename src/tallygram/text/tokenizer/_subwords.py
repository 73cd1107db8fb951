"""Wraps the subword models of SentencePiece and Hugging Face, which `SUBWORD_MODELS` lists."""

import json
from functools import cached_property, lru_cache
from typing import ClassVar, Protocol

from tallygram.errors import InputError, OptionError, TallygramError
from tallygram.reading.core._token_lists import token_line


class SubwordModel(Protocol):
    """A loaded subword model. Its constructor raises an exception if the bytes are not a model.

    Attributes:
        suffix: how the name of such a model's file usually ends.
        may_drop_words: whether such a model may leave a word, or a part of one, out of every piece.
        unknown: the piece that stands for any text that the model cannot spell, if it has one.
    """

    suffix: ClassVar[str]
    may_drop_words: ClassVar[bool]
    unknown: str | None

    def __init__(self, contents: bytes) -> None: ...

    @property
    def pieces(self) -> list[str]:
        """The piece that each id stands for, or "" if the id does not tell."""

    def encode(self, line: str) -> list[int]:
        """Return the ids of a line's pieces."""

    def encode_batch(self, lines: list[str]) -> list[list[int]]:
        """Return the ids of each line's pieces."""

    def split(self, lines: list[str]) -> list[str]:
        """Return each line as its subword pieces, with spaces between them."""

    def join(self, pieces: list[str]) -> str:
        """Decode subword pieces back into text."""


class _SentencePiece:
    suffix: ClassVar[str] = ".model"
    may_drop_words: ClassVar[bool] = False

    def __init__(self, contents: bytes) -> None:
        import sentencepiece

        self._model = sentencepiece.SentencePieceProcessor()
        self._model.LoadFromSerializedProto(contents)
        self.unknown: str | None = None  # SentencePiece returns unknown text unchanged.

    @cached_property
    def pieces(self) -> list[str]:
        pieces: list[str] = self._model.id_to_piece(list(range(self._model.get_piece_size())))
        pieces[self._model.unk_id()] = ""
        return pieces

    def encode(self, line: str) -> list[int]:
        ids: list[int] = self._model.encode(line)
        return ids

    def encode_batch(self, lines: list[str]) -> list[list[int]]:
        ids: list[list[int]] = self._model.encode(lines, num_threads=1)
        return ids

    def split(self, lines: list[str]) -> list[str]:
        if len(lines) == 1:  # A batch would start a thread.
            return [" ".join(self._model.encode(lines[0], out_type=str))]
        return list(map(" ".join, self._model.encode(lines, out_type=str, num_threads=1)))

    def join(self, pieces: list[str]) -> str:
        return str(self._model.decode_pieces(pieces))


class _HuggingFace:
    suffix: ClassVar[str] = ".json"
    may_drop_words: ClassVar[bool] = True

    def __init__(self, contents: bytes) -> None:
        try:
            import tokenizers
        except ImportError as error:
            raise OptionError(
                "a Hugging Face tokenizer needs a package: pip install 'tallygram[huggingface]'"
            ) from error

        # A file made for a neural model may cut, pad or randomise the text.
        settings = json.loads(contents) | {"truncation": None, "padding": None}
        if settings["model"].get("dropout"):
            settings["model"]["dropout"] = None
        loaded = tokenizers.Tokenizer.from_str(json.dumps(settings))
        # The tokenizers package has `compile` from version 1.0 on.
        self._model = loaded.compile() if hasattr(loaded, "compile") else loaded
        self._pieces = {id: token_line([piece]) for piece, id in self._model.get_vocab().items()}
        model = settings["model"]
        self.unknown: str | None = model.get("unk_token") or self._pieces.get(model.get("unk_id"))

    @cached_property
    def pieces(self) -> list[str]:
        return [self._pieces.get(id, "") for id in range(len(self._pieces))]

    def encode(self, line: str) -> list[int]:
        return list(self._model.encode(line, add_special_tokens=False).ids)

    def encode_batch(self, lines: list[str]) -> list[list[int]]:
        if len(lines) == 1:  # A batch would wake other threads.
            return [self.encode(lines[0])]
        encoded = self._model.encode_batch(lines, add_special_tokens=False)
        return [list(each.ids) for each in encoded]

    def split(self, lines: list[str]) -> list[str]:
        return [" ".join(map(self._pieces.__getitem__, ids)) for ids in self.encode_batch(lines)]

    def join(self, pieces: list[str]) -> str:
        ids = [self._ids[piece] for piece in pieces if piece in self._ids]
        return str(self._model.decode(ids, skip_special_tokens=False))

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {piece: id for id, piece in self._pieces.items()}


SUBWORD_MODELS: dict[str, type[SubwordModel]] = {
    "sentencepiece": _SentencePiece,
    "huggingface": _HuggingFace,
}


@lru_cache(4)
def _load_cached_model(scheme: str, contents: bytes) -> SubwordModel:
    return SUBWORD_MODELS[scheme](contents)


def subword_model(scheme: str, contents: bytes, name: str = "the subword model") -> SubwordModel:
    """Load a subword model from a file's contents, or raise an InputError that gives its `name`."""
    try:
        return _load_cached_model(scheme, contents)
    except TallygramError:
        raise
    except Exception as error:  # `tokenizers` raises no narrower class.
        raise InputError(
            f"{name}: it is no {scheme} model; give sentencepiece:FILE a .model file, and "
            "huggingface:FILE a tokenizer.json"
        ) from error


def read_subwords(scheme: str, path: str) -> bytes:
    """Read a subword model's file, check that it loads, and return its contents."""
    from tallygram.reading.io._bytes import byte_chunks, display_name

    contents = b"".join(byte_chunks(path))
    subword_model(scheme, contents, display_name(path))
    return contents
