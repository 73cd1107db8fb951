from tallygram.basics._arrays import I64, U8, U32, Array

class Automaton:
    def __init__(self, masks: list[U8], before: Array, after: Array) -> None: ...
    def matches(
        self,
        pieces: U32,
        anchors: I64,
        reach: int,
        cuts: I64,
        may_stop: U8 | None,
        longest: bool,
        effort: int,
        starts: U32,
        stops: U32,
    ) -> int: ...
    def all_matches(
        self, pieces: U32, firsts: I64, limits: I64, may_stop: U8 | None, starts: U32, stops: U32
    ) -> int: ...
