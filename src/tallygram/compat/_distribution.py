"""Makes `importlib.metadata` list a distribution called kenlm while the stand-in is installed."""

import os
import sys
from importlib.metadata import Distribution, DistributionFinder
from pathlib import Path

# The version is that of the KenLM module whose interface the stand-in copies.
_METADATA = """Metadata-Version: 2.1
Name: kenlm
Version: 0.3.0+tallygram
Summary: tallygram's stand-in for KenLM's Python module
"""
_DEFAULT_CONTEXT = DistributionFinder.Context()


class _KenlmDistribution(Distribution):
    def read_text(self, filename: str) -> str | None:
        return _METADATA if filename == "METADATA" else None

    def locate_file(self, path: str | os.PathLike[str]) -> Path:
        return Path(__file__).parent / path


class KenlmFinder(DistributionFinder):
    """An entry of `sys.meta_path` that finds the `kenlm` distribution, and imports no module."""

    def find_spec(self, *_: object, **__: object) -> None:
        """Leave every import to the other finders."""

    def find_distributions(
        self, context: DistributionFinder.Context = _DEFAULT_CONTEXT
    ) -> list[Distribution]:
        """Return the stand-in's distribution, if that is what `import kenlm` gives."""
        is_installed = sys.modules.get("kenlm") is sys.modules["tallygram.compat.kenlm"]
        is_wanted = (context.name or "kenlm").lower() == "kenlm" and context.path is sys.path
        return [_KenlmDistribution()] if is_installed and is_wanted else []
