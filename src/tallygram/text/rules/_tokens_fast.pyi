from tallygram.basics._arrays import I64, U8, U32, Array
from tallygram.text.rules._word_lists import Rules

def scan_tokens(
    data: bytes, starts: I64, stops: I64, spans: U32, documents: I64, tags: U8, rules: Rules
) -> None: ...
def classify(data: bytes | U8, spans: U32, kinds: U8, table: Array) -> None: ...
