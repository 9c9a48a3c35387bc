"""Making batches while the network works on an earlier one."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")


@contextmanager
def made_ahead(
    make: Callable[[Item], Made], items: Sequence[Item], threads: int = 1
) -> Iterator[Iterator[Made]]:
    """As `map`, with at most `threads` + 1 results waiting. No thread outlives the block."""
    if len(items) < 2:
        yield map(make, items)
        return
    pool = ThreadPoolExecutor(threads, "anesflow-batches")
    submitted = (pool.submit(make, item) for item in items)

    def in_order() -> Iterator[Made]:
        waiting = deque(islice(submitted, threads))
        while waiting:
            waiting.extend(islice(submitted, 1))
            yield waiting.popleft().result()

    try:
        yield in_order()
    finally:
        pool.shutdown(cancel_futures=True)
