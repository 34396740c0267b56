"""Writing a file so that nobody sees half of it."""

import uuid
from pathlib import Path


def replace(path: Path, content: bytes) -> None:
    """Write all of a file or none: half of one would later pass for an edit."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # Not from `tempfile`, whose files only their owner may read, whatever the umask.
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
