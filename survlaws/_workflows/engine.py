"""Whether a study reads its claims in memory, or leaves them in DuckDB."""

from pathlib import Path

from survlaws._base.errors import refusal
from survlaws._files import formats
from survlaws._study.settings import CLAIMS_FILES, Settings
from survlaws._workflows.inputs import Job

# Past about this many bytes of cells, the engine `auto` turns to DuckDB.
IN_MEMORY_BYTES = 300 * 10**6
_PACKING = 8  # about how much gzip and zip shrink a claims file


def is_for_duckdb(job: Job[Settings]) -> bool:
    engine = job.settings.engine
    if engine == "duckdb" and job.frames:
        raise refusal("duckdb-needs-a-file")
    if engine != "auto" or job.frames or job.settings.half_life:  # it needs each claim's dates
        return engine == "duckdb"
    sizes = [
        _size(Path(path)) for name in filter(job.has, CLAIMS_FILES) for path in job.claims(name)
    ]
    return None not in sizes and sum(filter(None, sizes)) > IN_MEMORY_BYTES


def _size(path: Path) -> int | None:
    """About the bytes of a file's cells; None if DuckDB does not read its format."""
    with formats.reading(path):
        form = formats.detect_format(path)
        if form == "parquet":
            return formats.parquet_bytes(path)
        packing = _PACKING if path.suffix.lower() in (".gz", ".zip") else 1
        return path.stat().st_size * packing if form == "text" else None
