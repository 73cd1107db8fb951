"""Stand-ins for other libraries: `from tallygram.compat import kenlm`."""

from typing import TYPE_CHECKING

from tallygram._lazy import lazy_attributes

__all__ = ["kenlm"]

if TYPE_CHECKING:
    from tallygram.compat import kenlm
else:
    __getattr__, __dir__ = lazy_attributes(__name__, {"tallygram.compat": "kenlm"})
