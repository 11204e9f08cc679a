"""The bundled papers. A wheel holds them here; a checkout keeps them in ``derivations/``."""

from pathlib import Path

_CHECKOUT = Path(__file__).resolve().parents[2]
if (_CHECKOUT / "pyproject.toml").is_file() and (_CHECKOUT / "derivations").is_dir():
    __path__.append(str(_CHECKOUT / "derivations"))
