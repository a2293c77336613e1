import os
import subprocess
import sys

import pytest

SKIP = 77


def shell_in(prefix, url):
    """Runs a script in which `vtsync` is the command. A script that exits with 77 is skipped."""
    if subprocess.run(["env", *prefix, "true"], capture_output=True).returncode:
        pytest.skip("this system refuses namespaces")

    def run(script):
        command = f'vtsync() {{ "{sys.executable}" -m vtsync "$@"; }}\n{script}'
        ran = subprocess.run(
            [*prefix, "bash", "-euc", command],
            env=os.environ | {"VTSYNC_SERVER": url},
            capture_output=True,
            text=True,
            timeout=120,
        )
        if ran.returncode == SKIP:
            pytest.skip(ran.stderr)
        assert ran.returncode == 0, ran.stderr
        return ran.stdout + ran.stderr

    return run


@pytest.fixture
def shell(server):
    return shell_in([], server.url)


@pytest.fixture
def as_user(server):
    """Root turns into an ordinary user, who owns what root owns and has none of its powers."""
    prefix = [] if os.geteuid() else ["unshare", "--map-user=1000", "--map-group=1000"]
    return shell_in(prefix, server.url)


@pytest.fixture
def with_mounts(server):
    """In a private mount namespace, which ends with the script."""
    as_root = ["--map-root-user"] if os.geteuid() else []
    return shell_in(["unshare", "--mount", *as_root], server.url)
