import errno
from concurrent.futures import ThreadPoolExecutor, wait

import numba
import pytest
from filelock import FileLock

from weakerror.engine.sampling import compiling
from weakerror.engine.sampling.compiling import compile_kernel, is_cached


def twice(x):
    return 2 * x


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def assert_compiled_again_and_then_loaded():
    compiled, loaded = (compile_kernel(twice, "f8(f8)") for _ in range(2))
    assert compiled(0.1) == loaded(0.1) == 0.2
    assert (len(compiled.stats.cache_hits), len(loaded.stats.cache_hits)) == (0, 1)


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-40], lambda b: bytes(len(b))])
def test_a_damaged_cache_is_replaced(cache, pattern, damage):
    compile_kernel(twice, "f8(f8)")
    (path,) = cache.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert_compiled_again_and_then_loaded()


def test_code_under_another_precisions_name_is_replaced(cache):
    for signature in ("f8(f8)", "f4(f4)"):
        compile_kernel(twice, signature)
    double, single = sorted(cache.rglob("*.nbc"))
    double.write_bytes(single.read_bytes())
    assert_compiled_again_and_then_loaded()


def test_a_cache_that_cannot_be_read_is_done_without(cache):
    compile_kernel(twice, "f8(f8)")
    (index,) = cache.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert compile_kernel(twice, "f8(f8)")(0.1) == 0.2


def test_a_fault_in_the_function_is_not_hidden(cache):
    with pytest.raises(numba.TypingError):
        compile_kernel(twice, "f8(none)")


def test_a_kernel_that_another_process_is_compiling_is_waited_for(cache):
    assert not is_cached(twice)
    (folder,) = cache.iterdir()
    with ThreadPoolExecutor(1) as thread, FileLock(folder / "twice.lock"):
        waiting = thread.submit(compile_kernel, twice, "f8(f8)")
        assert wait([waiting], 0.2).not_done
        numba.njit("f8(f8)", cache=True)(twice)
    assert waiting.result().stats.cache_hits
    assert is_cached(twice)


def test_without_flock_no_marker_is_made_that_a_kill_would_leave_behind(cache, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "no flock")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    monkeypatch.setattr(
        compiling, "_cached", lambda *_: [path.read_text() for path in cache.rglob("*.lock")]
    )
    assert not any(compile_kernel(twice, "f8(f8)"))
