"""Threads, forks, interrupts, progress bars and the import."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import exactseg
from cases import alternating

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def results(post):
    arrays = [post.changepoint_prob, post.mean, post.std, post.map.changepoints]
    return [array.tobytes() for array in arrays] + [post.log_normalizer, post.error_bound]


def fitted(threads, degree=0):
    return exactseg.fit(alternating(12_000, 300), sigma=1.0, degree=degree, threads=threads)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    env = {**os.environ, **environment}
    return subprocess.run(command, capture_output=True, text=True, env=env, timeout=120)


@pytest.mark.parametrize("degree", [0, 2])
def test_results_are_bit_for_bit_the_same_on_any_number_of_threads(degree):
    one, two, five = (fitted(threads, degree) for threads in (1, 2, 5))
    assert results(one) == results(two) == results(five)
    assert results(one.given(n_blocks=42)) == results(two.given(n_blocks=42))


def test_python_threads_may_fit_and_share_a_posterior():
    expected, shared = results(fitted(1)), fitted(2)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(results, [shared] * 4)) == [expected] * 4
        assert list(pool.map(lambda threads: results(fitted(threads)), [1, 2, 2])) == [expected] * 3


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_may_use_threads():
    expected = results(fitted(2))
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert results(pool.apply_async(fitted, [2]).get(timeout=120)) == expected


@posix_only
@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_stops_a_long_fit(threads):
    """The timer's thread can only send the signal because the fit releases the GIL."""
    y = np.random.default_rng(0).normal(size=3_000_000)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1.0, os.kill, [os.getpid(), signal.SIGINT]).start()
    try:
        with pytest.raises(KeyboardInterrupt):
            exactseg.fit(y, sigma=1.0, threads=threads)
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("threads", [1, 2])
def test_python_may_exit_while_a_daemon_thread_fits(threads):
    done = python(
        "import threading, time, numpy, exactseg\n"
        "class Slow:\n"
        "    def __del__(self, sleep=time.sleep): sleep(0.4)\n"
        "y, at_exit = numpy.random.default_rng(0).normal(size=50_000), Slow()\n"
        "import sys; sys.modules['slow'] = at_exit; del at_exit\n"
        f"settings = dict(sigma=1, tol=0, threads={threads})\n"
        "threading.Thread(target=exactseg.fit, args=[y], kwargs=settings, daemon=True).start()\n"
        "time.sleep(0.4)"
    )
    assert (done.returncode, done.stderr) == (0, "")


def test_python_code_called_during_a_fit_keeps_its_subnormals(monkeypatch):
    tiny, seen = 1e-308, []

    monkeypatch.setattr("exactseg._base.job.Job.report", lambda *_: seen.append(tiny / 100))
    exactseg.fit(np.random.default_rng(0).normal(size=5_000), sigma=1.0, tol=0, threads=1)
    assert set(seen) == {1e-310}


def test_the_default_threads_heed_the_limits_that_loky_knows(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    assert exactseg._base.job.Job().threads == 1


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")
@pytest.mark.skipif("ASAN_OPTIONS" in os.environ, reason="the sanitizer needs the address space")
def test_the_core_says_when_it_is_out_of_memory():
    done = python(
        "import resource, numpy, exactseg\n"
        "post = exactseg.fit(numpy.arange(20_000) // 10 % 2 * 9.0, sigma=1, threads=1)\n"
        "used = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()\n"
        "resource.setrlimit(resource.RLIMIT_AS, (used + 2**25, -1))\n"
        "post.sample(50_000, rng=0)"
    )
    assert "MemoryError: Out of memory." in done.stderr


def test_subnormal_arithmetic_is_left_as_it_was():
    results(fitted(1))
    assert np.float64(1e-308) / 100 > 0


@pytest.mark.parametrize(
    ("progress", "is_terminal", "is_shown"),
    [(None, False, False), (None, True, True), (True, False, True), (False, True, False)],
)
def test_a_bar_shows_only_to_a_watcher(progress, is_terminal, is_shown, monkeypatch, capsys):
    monkeypatch.setattr("exactseg._base.job._SECONDS_BEFORE_BAR", 0.0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    slow = {"degree": 3, "sigma": 1.0, "threads": 1}  # no far field, so it outlasts a poll
    exactseg.fit(alternating(16_000, 16_000), progress=progress, **slow)
    printed = capsys.readouterr()
    assert ("left" in printed.err) == is_shown
    assert printed.out == ""


def test_a_fit_imports_nothing_heavy():
    done = python(
        "import sys, numpy, exactseg\n"
        "exactseg.fit(numpy.random.default_rng(0).normal(size=99)).summary()\n"
        "print(*{'pandas', 'scipy', 'matplotlib', 'tqdm', 'multiprocessing'} & set(sys.modules))"
    )
    assert (done.returncode, done.stdout.strip()) == (0, "")


@pytest.mark.parametrize("name", exactseg.build_info()["available_instruction_sets"])
def test_the_environment_chooses_the_instruction_set(name):
    code = (
        "from exactseg import *; print(*map(build_info().get, ['instruction_set', 'vector_width']))"
    )
    chosen, width = python(code, EXACTSEG_ISA=name).stdout.split()
    assert chosen == name
    assert int(width) == {"baseline": 2, "avx2": 4, "avx512": 8}[name]


def test_an_instruction_set_that_is_lacking_is_refused():
    with pytest.raises(ImportError, match=r"lacks it. Unset it, or set it to one of: baseline"):
        exactseg._base.extension._choose("avx512", ["baseline"])
    done = python("import _exactseg_launcher as l; raise SystemExit(l.main())", EXACTSEG_ISA="mmx")
    assert done.returncode == 2
    assert done.stderr.startswith("exactseg: error: EXACTSEG_ISA is 'mmx'")


@pytest.mark.usefixtures("quiet_diagnostics")
def test_a_weighted_block_s_fit_does_not_depend_on_where_it_lies_in_memory():
    for seed in range(10):
        y, weights = alternating(62, 31, 40.0, seed), np.random.default_rng(seed).uniform(1, 2, 62)
        post = exactseg.fit(np.tile(y, 4), weights=np.tile(weights, 4), sigma=5.0)
        assert len(np.unique(post.map.fitted.reshape(4, 62), axis=0)) == 1
