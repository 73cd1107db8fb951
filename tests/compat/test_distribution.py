"""Packages that look for a distribution called kenlm find the stand-in."""

import subprocess
import sys

WITHOUT_KENLM = """
import importlib.machinery, importlib.metadata, sys
finder = importlib.machinery.PathFinder
found = finder.find_distributions
finder.find_distributions = lambda *a, **k: (d for d in found(*a, **k) if d.name != "kenlm")
assert not list(importlib.metadata.distributions(name="kenlm"))

from tallygram.compat import kenlm
kenlm.install()
kenlm.install()
assert len(list(importlib.metadata.distributions(name="kenlm"))) == 1
from datatrove.pipeline.stats.perplexity_stats import CCNetPerplexityStats
from datatrove.utils._import_utils import check_required_dependencies
assert "kenlm" in CCNetPerplexityStats._requires_dependencies
check_required_dependencies("the step", ["kenlm"])
"""


def test_datatrove_finds_the_stand_in_where_kenlm_is_not_installed(peer):
    peer("datatrove")
    result = subprocess.run([sys.executable, "-c", WITHOUT_KENLM], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
