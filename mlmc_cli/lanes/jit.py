"""LLVM: the processor at hand, compiling for it, and loading the result."""

import ctypes
import os
import sys
import threading
from functools import cache
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

_LOCK = threading.RLock()  # LLVM's context is not safe to share
_AVX512 = ("avx512", "evex512", "avx10")


class Processor(NamedTuple):
    """All that the machine code depends on, beside its source."""

    triple: str
    name: str
    features: str  # such as "+avx2,-avx512f"
    compiler: str  # its version

    @property
    def vectors(self) -> str:
        """The name of its widest vector instructions."""
        enabled = self.features.split(",")
        if "+avx512f" in enabled:
            return "AVX-512"
        if "+avx2" in enabled:
            return "AVX2"
        return "NEON" if self.triple.startswith(("aarch64", "arm64")) else "basic"

    @property
    def doubles(self) -> int:
        """In one vector register."""
        return {"AVX-512": 8, "AVX2": 4}.get(self.vectors, 2)


@cache
def processor() -> Processor:
    """The host. MLMC_NO_AVX512=1 holds it to narrower vectors."""
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:
        features = {}
    barred = _AVX512 if os.environ.get("MLMC_NO_AVX512", "0") not in ("", "0") else ()
    flags = [("+" if on and not name.startswith(barred) else "-") + name for name, on in sorted(features.items())]
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), ",".join(flags), llvmlite.__version__)


def _machine(target: Processor) -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=target.name, features=target.features, opt=2, jit=True
    )


def _optimised(text: str, machine: Any) -> Any:
    """The code is vectorised and scheduled already, so a few clean-up passes do all that a full pipeline would."""
    module = llvm.parse_assembly(text)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_instruction_combine_pass()
    passes.add_aggressive_dce_pass()
    passes.add_simplify_cfg_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1)))
    return module


def compile_text(text: str) -> bytes:
    """Machine code for the processor at hand, from LLVM's intermediate language."""
    with _LOCK:
        machine = _machine(processor())
        return bytes(machine.emit_object(_optimised(text, machine)))


def _offer_stack_probe() -> None:
    """On Windows a frame above 4 KB calls `__chkstk`. The system has it, but LLVM does not bring it along."""
    if sys.platform == "win32":
        llvm.add_symbol("__chkstk", ctypes.cast(ctypes.WinDLL("ntdll")["__chkstk"], ctypes.c_void_p).value)


def load(machine_code: bytes) -> tuple[int, object]:
    """The address of `kernel`, and the object that keeps it in memory."""
    with _LOCK:
        _offer_stack_probe()
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(processor()))
        engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        engine.finalize_object()
        return engine.get_function_address("kernel"), engine
