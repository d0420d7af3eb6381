"""Keeping linear algebra on one thread.

Sparse and iterative methods make thousands of small BLAS calls. More threads gain little there, and
on a busy machine they wait for one another, which can make a solve twenty times as slow.
"""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  (SciPy has a BLAS of its own, which must be loaded to be found)
from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[Any]:
    return _controller().limit(limits=1, user_api="blas")  # type: ignore[no-any-return]


@cache
def _controller() -> Any:
    return ThreadpoolController()
