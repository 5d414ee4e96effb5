"""What other systems need, as far as this one can show it: their code is compiled here, but not run."""

import ctypes
import tomllib
from pathlib import Path
from types import SimpleNamespace

import llvmlite.binding as llvm
import pytest
from packaging.requirements import Requirement

from mlmc_cli.lanes import cache, jit, kernel

LARGE_FRAME = """
define void @kernel() {
  %frame = alloca [8192 x i8]
  store volatile i8 1, ptr %frame
  ret void
}
"""


def test_the_stack_probe_that_windows_calls_is_taken_from_the_system(monkeypatch):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    windows = jit._machine(jit.Processor("x86_64-pc-windows-msvc-elf", "haswell", "", ""))
    assert b"\0__chkstk\0" in windows.emit_object(llvm.parse_assembly(LARGE_FRAME))

    probe = ctypes.CFUNCTYPE(None)(lambda: None)
    monkeypatch.setattr(jit, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "WinDLL", {"ntdll": {"__chkstk": probe}}.get, raising=False)
    offered = {}
    monkeypatch.setattr(llvm, "add_symbol", offered.__setitem__)
    jit.load(jit.compile_text("define void @kernel() { ret void }"))
    assert offered == {"__chkstk": ctypes.cast(probe, ctypes.c_void_p).value}


@pytest.mark.parametrize("assets", [1, 5])
def test_neon_fills_as_many_registers_as_avx2_and_so_has_half_its_lanes(monkeypatch, assets):
    shapes = []
    for triple, features in [("x86_64-unknown-linux-gnu", "+avx2"), ("arm64-apple-darwin", "")]:
        monkeypatch.setattr(jit, "processor", lambda host=(triple, "", features, ""): jit.Processor(*host))
        shapes.append(kernel.Kernel(lambda block: {"one": 1.0}, assets)._shape)
    avx2, neon = shapes
    assert (2 * neon.width, 2 * neon.draws) == (avx2.width, avx2.draws)


@pytest.mark.parametrize(("system", "machine"), [("darwin", "x86_64"), ("darwin", "arm64"), ("linux", "x86_64")])
def test_only_intel_macs_are_held_to_the_last_llvmlite_with_a_wheel_for_them(system, machine):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    allowed, host = ["0.45.1", "0.46.0"], {"sys_platform": system, "platform_machine": machine}
    for needed in map(Requirement, project["dependencies"]):
        if needed.name == "llvmlite" and (not needed.marker or needed.marker.evaluate(host)):
            allowed = list(needed.specifier.filter(allowed))
    assert allowed == (["0.45.1"] if (system, machine) == ("darwin", "x86_64") else ["0.45.1", "0.46.0"])


def test_without_a_home_folder_nothing_is_cached(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("MLMC_CACHE_DIR", "LOCALAPPDATA", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")  # which its standard says to ignore
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    assert [cache.fetch("a", lambda x=x: x) for x in (b"1", b"2")] == [b"1", b"2"]
    assert list(tmp_path.iterdir()) == []
    monkeypatch.setenv("HOME", str(tmp_path))
    assert cache.folder().is_relative_to(tmp_path)
