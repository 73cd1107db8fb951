from tallygram.basics._arrays import U8, U32
from tallygram.lm.small._blocks import Orders
from tallygram.lm.store._query_base import Kernel

def build_word_slots(text: U8, offsets: U32) -> U32: ...

class SmallKernel(Kernel):
    def __init__(self, model: Orders, text: U8, offsets: U32, slots: U32, closed: bool) -> None: ...
