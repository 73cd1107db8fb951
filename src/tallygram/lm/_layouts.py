"""The layouts of a `.tg` model besides the default one, as rows of `TG_LAYOUTS`."""

from importlib import import_module
from typing import NamedTuple

from tallygram.errors import argument, warn
from tallygram.lm.store._layout_store import LayoutStore


class Layout(NamedTuple):
    """A way to arrange a model's n-grams in a `.tg` file.

    Attributes:
        module, class_name: where its `LayoutStore` is defined.
        can_quantize: whether it can store quantized values in less space.
        build_bytes_per_ngram: the most memory that building it takes for each n-gram, including
            the model in the default layout that it is built from.
    """

    module: str
    class_name: str
    can_quantize: bool
    build_bytes_per_ngram: int

    def import_store(self) -> type[LayoutStore]:
        """Import and return the class that writes and queries this layout."""
        store: type[LayoutStore] = getattr(import_module(self.module), self.class_name)
        return store


TG_LAYOUTS = {
    "small": Layout(
        "tallygram.lm.small._store", "SmallStore", can_quantize=True, build_bytes_per_ngram=45
    ),
    "fast": Layout(
        "tallygram.lm.fast._store", "FastStore", can_quantize=False, build_bytes_per_ngram=45
    ),
}


def warn_if_over_budget(layout: str, most_ngrams: int, budget: int) -> None:
    """Warn if building this layout for so many n-grams would take more than `budget` bytes."""
    per_ngram = TG_LAYOUTS[layout].build_bytes_per_ngram
    if (needed := per_ngram * most_ngrams) > budget:
        option = argument(f"--layout {layout}")
        warn(
            f"{option} is built in memory, at about {per_ngram} bytes an n-gram, so this model may "
            f"need up to {-(-needed >> 20):,}M, which is more than {argument('--memory')} allows. "
            f"To stay within that, leave out {option}, and convert the model on a larger machine"
        )
