from typing import Any


def compiled_stepper(method: Any, problem: Any, insist: bool) -> Any:
    return None


def compile_kernels() -> None:
    pass
