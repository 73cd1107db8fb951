from typing import Any

from numpy.typing import NDArray

def sum_runs(values: NDArray[Any], offsets: NDArray[Any], out: NDArray[Any]) -> None: ...
