"""The processor that this runs on, and LLVM modules compiled for it."""

import weakref

from llvmlite import binding, ir


def processor() -> tuple[str, str]:
    """Its name and its features, as LLVM spells them."""
    return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()


def has_256_bit_vectors() -> bool:
    """Whether the widest vectors are those of AVX2: 16 registers of four doubles."""
    features = processor()[1].split(",")
    return "+avx2" in features and "+avx512f" not in features


class MachineCode:
    """The address of one function of a module. The code lives as long as this object does."""

    def __init__(self, module: ir.Module, name: str) -> None:
        self._engine = binding.create_mcjit_compiler(_parsed(module), _target_machine())
        self._engine.finalize_object()
        # Collected in one cycle with its context, the engine could be freed after it, and crash.
        weakref.finalize(self, self._engine.close).atexit = False
        self.address: int = self._engine.get_function_address(name)


def assembly(module: ir.Module) -> str:
    return _target_machine().emit_assembly(_parsed(module))


def _parsed(module: ir.Module) -> binding.ModuleRef:
    return binding.parse_assembly(str(module), binding.create_context())


def _target_machine() -> binding.TargetMachine:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    return target.create_target_machine(*processor(), jit=True)
