"""Turns any input into a `Selection` with the attributes that an analysis needs."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from tallygram.basics._arrays import Mask, sum_runs
from tallygram.basics._cache import cached_per_object
from tallygram.corpus._sources import refuse_corpus, tokenizer_for
from tallygram.errors import OptionError, argument, warn
from tallygram.index.annotation._annotator import TokenAnnotator
from tallygram.index.text._indexed_text import IndexedText
from tallygram.index.text._segments import NO_VALUE
from tallygram.index.text._selection import Selection, indexed_selection
from tallygram.reading._source_of import Texts, source_of
from tallygram.storage._validation import NO_FILE
from tallygram.tagging.pos._lemmatizer import lemmatizer_for, no_lemmatizer_message
from tallygram.text.tokenizer._tokenizer import AnyTokenizer

# These are the names that messages use for the attributes.
_PLURALS = {"lemma": "lemmas", "tag": "tags", "upos": "universal tags", "entity": "names"}


def select_annotated(
    texts: Texts,
    tokenizer: AnyTokenizer,
    attributes: Collection[str] = (),
    fields: Sequence[str] = (),
) -> Selection:
    """Return the input as a `Selection` that has these token attributes and document fields.

    An index's stored tokens and annotation are reused. Whatever it lacks, and any other input, is
    tokenized and annotated in memory.

    Raises:
        OptionError: an attribute cannot be computed for this text.
    """
    source, wanted = source_of(texts), set(attributes) - {"word"}
    if fields:
        refuse_corpus(source, "none of its documents' fields")
    chosen = tokenizer_for(source, tokenizer)
    if (selection := indexed_selection(source, chosen)) is None:
        annotator = TokenAnnotator(chosen.language, wanted=wanted) if wanted else None
        selection = Selection(IndexedText.build(source.with_path_fields(fields), chosen, annotator))
    elif wanted - set(selection.text.attributes) or (
        wanted and _has_unannotated_tokens(selection.text)
    ):
        selection = replace(selection, text=_annotate_and_warn(selection.text, wanted))
    text = selection.text
    if not text.n_tokens:
        return selection
    for name in sorted(wanted):
        lacking = _find_documents_without(text, name)
        if lacking.sum() == np.count_nonzero(np.diff(text.token_offsets)):
            raise _make_missing_attribute_error(text, name)
        if lacking.any() and (count := lacking[selection.chosen()].sum()):
            warn(f"{text.name}: {count:,} document(s) have no {_PLURALS[name]}, and count as `_`")
    return selection


def _annotate_and_warn(text: IndexedText, wanted: set[str]) -> IndexedText:
    """Return an index's text annotated in memory, with a hint to save the annotation."""
    annotated = _annotate_in_memory(text, "entity" in wanted)
    if text.origin is not NO_FILE and wanted <= set(annotated.attributes):
        warn(
            f"{text.name}: it was annotated in memory; "
            f"`{argument('tallygram index --annotate', 'Index.build(annotate=True)')}` spares that"
        )
    return annotated


@cached_per_object
def _annotate_in_memory(text: IndexedText, with_names: bool) -> IndexedText:
    """Return a copy of the text with lemmas and tags, and optionally named entities."""
    wanted = {"lemma", "tag", "upos"} | ({"entity"} if with_names else set())
    annotator = TokenAnnotator(text.tokenizer.language, wanted=wanted)
    annotated = IndexedText.build(Selection(text), text.tokenizer, annotator)
    annotated.is_annotated_in_memory = True
    return annotated


def _find_missing_values(text: IndexedText, attribute: str) -> Mask:
    """Return a mask of the token forms that have no value for an attribute.

    A contraction with no value has a `_` for each of its words, as in `_+_`.
    """
    words = text.vocabulary(attribute)
    ids = [words.id("+".join(NO_VALUE * size)) for size in (1, 2, 3)]
    return np.isin(text.values(attribute), ids)


@cached_per_object
def _has_unannotated_tokens(text: IndexedText) -> bool:
    """Return whether any token has no annotation, as when plain files join a tagged corpus."""
    if text.is_annotated_in_memory:
        return False
    unset = [_find_missing_values(text, attribute) for attribute in text.attributes[1:]]
    return bool(np.all(unset, 0).any())


@cached_per_object
def _find_documents_without(text: IndexedText, attribute: str) -> Mask:
    """Return a mask of the documents that have tokens, but none with this attribute."""
    lacking: Mask = np.diff(text.token_offsets) > 0
    if attribute in text.attributes:
        unset = _find_missing_values(text, attribute)
        lacking &= attribute != "entity" and unset.any()
        if lacking.any():
            lacking &= sum_runs(~unset[text.token_form_ids], text.token_offsets) == 0
    return lacking


def _make_missing_attribute_error(text: IndexedText, name: str) -> OptionError:
    """Return the error to raise when no token has the attribute `name`."""
    language = text.tokenizer.language
    if name == "lemma" and lemmatizer_for(language) is None:
        return OptionError(no_lemmatizer_message(language))
    others = ", ".join(each for each in text.attributes if each != name)
    return OptionError(
        f"{text.name}: it has no {_PLURALS[name]}, only {others}; an annotated corpus must bring "
        "its own, and plain text in another language needs "
        f"`{argument('index --annotate --tagger', 'Index.build(annotate=True, tagger=...)')}`"
    )
