from typing import Any

from numpy.typing import NDArray

def sums(values: NDArray[Any], offsets: NDArray[Any], out: NDArray[Any]) -> None: ...
