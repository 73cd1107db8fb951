import gzip
import io
import json
import random
import zlib

import pytest
import zstandard

from tallygram.errors import InputError
from tallygram.storage._compression import codec_of, compressor_for, decompress


def test_a_small_file_expands_a_little_at_a_time():
    squeezer = zstandard.ZstdCompressor().compressobj()
    data = b"".join(squeezer.compress(b"a" * (1 << 20)) for _ in range(200)) + squeezer.flush()
    sizes = list(map(len, decompress([data], codec_of(data), "a.zst")))
    assert sum(sizes) == 200 << 20
    assert max(sizes) < 100e6


def named_gzip(data):
    with gzip.GzipFile("a name.txt", "wb", fileobj=(packed := io.BytesIO()), mtime=1) as file:
        file.write(data)
    return packed.getvalue()


def unpacked(data, size=1 << 20):
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    return b"".join(decompress(chunks, codec_of(b"\x1f\x8b"), "a.gz"))


def test_gzip_members_are_joined_however_the_bytes_arrive():
    # This header has an extra field, a name, a comment and its own checksum.
    header = b"\x1f\x8b\x08\x1e\0\0\0\0\0\x03\x06\0BC\x02\0ab" + b"name\0comment\0"
    full = header + (zlib.crc32(header) & 0xFFFF).to_bytes(2, "little") + gzip.compress(b"d")[10:]
    compress = compressor_for("a.gz")
    data = named_gzip(b"ab" * 99) + compress(b"") + b"\0\0" + compress(b"c") + full + full
    for size in range(1, len(data) + 1):
        assert unpacked(data, size) == b"ab" * 99 + b"cdd" == gzip.decompress(data)


def test_damaged_gzip_is_refused_whenever_zlib_refuses_it():
    text = " ".join(str(number**3) for number in range(100)).encode()
    data = named_gzip(text)
    for size in range(1, len(data)):
        with pytest.raises(InputError, match="truncated"):
            unpacked(data[:size])
    with pytest.raises(InputError, match=r"damaged|truncated"):
        unpacked(data + b"more")
    for bit in range(8 * len(data)):
        damaged = bytearray(data)
        damaged[bit // 8] ^= 1 << bit % 8
        try:
            expected = zlib.decompress(damaged, 31)
        except zlib.error:
            with pytest.raises(InputError, match=r"damaged|truncated"):
                unpacked(bytes(damaged))
        else:
            assert unpacked(bytes(damaged)) == expected


@pytest.mark.parametrize("letters", ["etaoinshrdlu", "оеаинтсрвлкм"])
@pytest.mark.parametrize("escapes", [True, False])
def test_gzip_output_is_nearly_as_small_as_zlibs(letters, escapes):
    rng = random.Random(0)
    words = ["".join(rng.choices(letters, k=rng.randint(2, 9))) for _ in range(3000)]
    text = " ".join(rng.choices(words, [1 / rank for rank in range(1, 3001)], k=100_000))
    data = json.dumps(text, ensure_ascii=escapes).encode()
    packed = compressor_for("a.gz")(data)
    assert gzip.decompress(packed) == data
    assert len(packed) < 1.1 * len(gzip.compress(data, 4))
