from typing import Any

def joined(
    columns: list[tuple[Any, ...]], between: list[bytes], widths: list[int] | None, widest: int
) -> bytes: ...
