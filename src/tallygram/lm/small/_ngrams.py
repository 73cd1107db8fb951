"""The arrays of a model's n-grams in the small layout, and their names in a `.tg` file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from tallygram.basics._arrays import F32, F64, U8, U32, Array
from tallygram.storage._validation import check_required, check_shape, check_types

_OPTIONAL_ARRAYS = ("log10_codebook", "backoff_codebook", "factors")


class SmallOrder(NamedTuple):
    """The n-grams of one order above the unigrams, in blocks by their contexts.

    Attributes:
        size: the number of n-grams, including placeholders.
        placeholders: how many n-grams are stored only because they are suffixes of longer ones.
        blocks: three numbers for each block, which say where it is and how wide its fields are.
            One more entry ends the last block.
        data: the bits of all the blocks.
        log10_codebook, backoff_codebook: the value of each code, if the field holds codes.
        factors: the scale and the weight of each context code, if the model stores counts.
        discounts: D(1), D(2) and D(3), if the model stores counts.
    """

    size: int
    placeholders: int
    blocks: U32
    data: U8
    log10_codebook: F32 | None = None
    backoff_codebook: F32 | None = None
    factors: F64 | None = None
    discounts: Sequence[float] = ()


class SmallNgrams(NamedTuple):
    """All the n-grams of a model.

    Attributes:
        unigram_log10: each word's log10 probability.
        unigram_probabilities: each word's probability, or None unless the model stores counts.
        orders: the bigrams, the trigrams and so on.
    """

    unigram_log10: F32
    unigram_probabilities: F32 | None
    orders: Sequence[SmallOrder]

    def header(self) -> list[dict[str, Any]]:
        """Return the entries of the file's header for the orders above the unigrams."""
        return [
            {"size": each.size, "placeholders": each.placeholders, "discounts": each.discounts}
            for each in self.orders
        ]

    def arrays(self) -> Iterator[tuple[str, Array]]:
        """Yield the arrays under the names that they have in the file."""
        yield "1.log10", self.unigram_log10
        if self.unigram_probabilities is not None:
            yield "1.probabilities", self.unigram_probabilities
        for k, order in enumerate(self.orders, 2):
            for name in ("blocks", "data", *_OPTIONAL_ARRAYS):
                if (array := getattr(order, name)) is not None:
                    yield f"{k}.{name}", array

    @classmethod
    def from_file(cls, meta: Mapping[str, Any], arrays: Mapping[str, Array]) -> "SmallNgrams":
        """Take the n-grams from a file. Raise ValueError if a value or array has the wrong type."""
        check_required(meta, {"higher_orders": list})
        check_types(
            arrays,
            u1="*.data",
            u4="*.blocks",
            f4="*.log10 *.probabilities *_codebook",
            f8="*.factors",
        )
        orders = []
        for k, entry in enumerate(meta["higher_orders"], 2):
            check_required(entry, {"size": int, "placeholders": int, "discounts": [float]})
            if "1.probabilities" in arrays:
                check_shape(entry["discounts"], (float, float, float), "discounts")
            if not 0 <= entry["placeholders"] <= entry["size"]:
                raise ValueError("an order has an impossible size")
            orders.append(
                SmallOrder(
                    entry["size"],
                    entry["placeholders"],
                    arrays[f"{k}.blocks"],
                    arrays[f"{k}.data"],
                    discounts=entry["discounts"],
                    **{name: arrays.get(f"{k}.{name}") for name in _OPTIONAL_ARRAYS},
                )
            )
        return cls(arrays["1.log10"], arrays.get("1.probabilities"), orders)
