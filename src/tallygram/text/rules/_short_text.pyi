from tallygram.basics._arrays import Array
from tallygram.text.rules._word_lists import Rules

LONGEST: int

class Splitter:
    def __init__(self, rules: Rules, weights: Array | None, newlines: int) -> None: ...
    def lines(self, text: bytes) -> bytes: ...
