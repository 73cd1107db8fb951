from tallygram.lm.store._query_base import Kernel

class ScoredText:
    log10: float
    known_log10: float
    unknown_log10: float
    tokens: int
    oov: int
    scored: int
    def count_orders(self, order: int) -> list[int]: ...
    def columns(self) -> tuple[list[float], list[int], list[bool]]: ...

def score_lines(kernel: Kernel, lines: str | bytes, bos: bool, eos: bool) -> ScoredText: ...
def score_pieces(
    kernel: Kernel, pieces: list[int], table: bytes, bos: bool, eos: bool
) -> ScoredText | None: ...
def may_name_a_file(text: str, longest: int) -> bool: ...
