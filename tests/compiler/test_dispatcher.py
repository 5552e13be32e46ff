import gc
import pickle

import cloudpickle
import numpy as np
import pytest

from motifold_compiler.dispatcher import Helper, Kernel, watching


def scaled(value, factor, negate):
    return -value * factor if negate else value * factor


def test_a_helper_is_compiled_once_for_all_constants_and_widths():
    helper = Helper(scaled, {}, {})
    total = Kernel(lambda x: helper(x[0], 2, False) + helper(len(x), x[1], True) + helper(5, 7, x[0] < 0), {}, {})
    assert total(np.array([2**31 - 1, 3], np.int32)) == (2**31 - 1) * 2 - 2 * 3 + 5 * 7
    assert len(helper.signatures) == 1
    assert helper(4, 2, True) == -8  # from Python, although that signature was compiled without an entry for it


def collatz_steps(n):
    steps = 0
    while n > 1:
        n, steps = 3 * n + 1 if n & 1 else n // 2, steps + 1
    return steps


@pytest.mark.parametrize("copied", [True, False])
def test_a_helper_has_machine_code_only_in_its_callers(copied):
    helper = Helper(collatz_steps, {}, {"forceinline": copied})
    through_helper = Helper(lambda n: helper(n) + helper(n + 1), {}, {})
    through_kernel = Kernel(lambda n: helper(2 * n), {}, {})
    total = Kernel(lambda n: helper(n) + through_helper(n) + through_kernel(n), {}, {})
    assert total(27) == 111 + (111 + 18) + 112
    assert through_kernel(27) == 112
    (compiled,) = helper.overloads.values()
    assert compiled.fndesc.mangled_name not in compiled.library.get_asm_str()
    (compiled,) = total.overloads.values()
    assert compiled.fndesc.mangled_name in compiled.library.get_asm_str()


def test_a_kernel_travels_to_a_worker(monkeypatch):
    sent = cloudpickle.dumps(Kernel(scaled, {}, {"nogil": True}))
    monkeypatch.setattr(Kernel, "_memo", {})
    assert pickle.loads(sent)(3, 2, False) == 6


def test_compiling_is_heard_and_leaves_the_collector_as_it_was():
    heard, thresholds, kernel = [], gc.get_threshold(), Kernel(scaled, {}, {})
    with watching(lambda: heard.append("begun"), lambda: heard.append("ended")):
        assert [kernel(2, 3, False), kernel(4, 5, False)] == [6, 20]
    assert heard == ["begun", "ended"]
    assert gc.get_threshold() == thresholds
