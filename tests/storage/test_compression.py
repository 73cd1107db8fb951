import zstandard

from tallygram.storage._compression import codec_of, decompress


def test_a_small_file_expands_a_little_at_a_time():
    squeezer = zstandard.ZstdCompressor().compressobj()
    data = b"".join(squeezer.compress(b"a" * (1 << 20)) for _ in range(200)) + squeezer.flush()
    sizes = list(map(len, decompress([data], codec_of(data), "a.zst")))
    assert sum(sizes) == 200 << 20
    assert max(sizes) < 100e6
