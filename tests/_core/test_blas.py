from threadpoolctl import threadpool_info, threadpool_limits

from fastray._core.running import one_blas_thread


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_calls_that_overlap_give_blas_its_threads_back():
    first, second = one_blas_thread(), one_blas_thread()
    with one_blas_thread():
        pass
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before
