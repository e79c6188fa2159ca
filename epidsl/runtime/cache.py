"""Where built binaries and other things that can be made again are kept."""

import os
from pathlib import Path

import platformdirs


def cache_folder(part: str) -> Path:
    return Path(os.environ.get("EPIDSL_CACHE") or platformdirs.user_cache_dir("epidsl")).absolute() / part
