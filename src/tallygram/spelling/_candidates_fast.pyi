from tallygram.basics._arrays import F32, U32

LONGEST_WORD: int
RULE_SPAN: int

def rule_key(meant: str, typed: str) -> int: ...

class Channel:
    def __init__(self, keys: U32, costs: F32, default_cost: float) -> None: ...

class Finder:
    def __init__(self, letters: U32, sounds: U32, priors: F32) -> None: ...
    def find(
        self, text: str, key: str, channel: Channel | None, weights: tuple[float, ...], slack: float
    ) -> list[tuple[int, int, float]]: ...
