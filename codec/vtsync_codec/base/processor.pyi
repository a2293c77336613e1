"""The choice between a loop's two forms, as mypy sees it. processor.h makes the forms."""

def use_avx2(wanted: bool) -> bool:
    """Choose AVX2 if it is wanted and the processor has it, as at import. Say whether it is on."""
