"""What only the full distribution can do. `vtsync-client` leaves its libraries out."""

from importlib.util import find_spec

from vtsync_codec.base.errors import InputError


def require_full_distribution(module: str, purpose: str) -> None:
    """Say what to install if `module` is missing. `purpose` is the subject of that sentence."""
    if find_spec(module) is None:
        raise InputError(
            f"{purpose} needs the full distribution, and vtsync-client has no {module}. Run "
            "`pip uninstall vtsync-client`, and then `pip install .` at the top of vtsync's source."
        )
