import sys

from vrpmd.schemas.parquet import arrow_stream


def test_arrow_holds_nothing_that_its_threads_would_need_the_interpreter_to_free():
    content = bytes(range(200))
    references = sys.getrefcount(content)
    stream = arrow_stream(content)
    assert sys.getrefcount(content) == references
    assert (stream.read(), arrow_stream(b"").read()) == (content, b"")
