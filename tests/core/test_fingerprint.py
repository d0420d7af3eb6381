import subprocess
import sys
from pathlib import Path
from types import ModuleType

import pytest

from netsync.core.fingerprint import fingerprint


def defined(source, gain):
    helpers = ModuleType("helpers")
    exec(f"GAIN = {gain}\ndef gain(): return {gain}", vars(helpers))
    scope = {"__name__": "notebook", "helpers": helpers}
    imports = "import dataclasses, functools, types, numpy\n"
    exec(imports + source.replace("@GAIN", str(gain)), scope)
    return scope["f"]


@pytest.mark.parametrize(
    "source",
    [
        "G = @GAIN\nf = lambda: G",
        "G = {'g': [@GAIN]}\nf = lambda: G['g'][0]",
        "G = numpy.array([@GAIN])\nf = lambda: sum(G[k] for k in (0,))",
        "G = types.SimpleNamespace(g=@GAIN)\nf = lambda: G.g",
        "class G: g = @GAIN\nf = lambda: G.g",
        "class G: pass\ng = G()\ng.g, g.me = @GAIN, g\nf = lambda: g.g",
        "def f(*, g=@GAIN): return f(g=g)",
        "f = functools.partial(max, @GAIN)",
        "g = functools.cache(lambda: @GAIN)\nf = lambda: g()",
        "f = lambda: helpers.GAIN",
        "f = lambda: helpers.gain()",
        "class f:\n  def gain(self): return @GAIN",
        "class G:\n  @property\n  def gain(self): return @GAIN\nclass f(G): pass",
        "@dataclasses.dataclass(slots=True)\nclass f: g: int = @GAIN",
        "@dataclasses.dataclass\nclass f:"
        "\n  g: list = dataclasses.field(default_factory=lambda: [@GAIN])",
    ],
)
def test_it_changes_with_whatever_the_code_reads_and_not_otherwise(source):
    assert fingerprint(defined(source, 1)) == fingerprint(defined(source, 1))
    assert fingerprint(defined(source, 1)) != fingerprint(defined(source, 2))


def test_a_global_that_only_shares_a_fields_name_does_not_count():
    source = "x = @GAIN\nf = lambda node: node.x"
    assert fingerprint(defined(source, 1)) == fingerprint(defined(source, 2))


def test_a_protocol_has_one_fingerprint_in_every_process():
    script = (
        "from netsync.core.fingerprint import fingerprint\n"
        "from tests.engines.test_engines import PING\n"
        "print(fingerprint(PING))"
    )
    root = Path(__file__).parents[2]
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], cwd=root) for _ in range(2)
    )
    assert first == second
