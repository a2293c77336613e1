"""What each wheel holds, and what it can do once it is installed."""

import gzip
import json
import re
import subprocess
import tomllib
import zipfile

import pytest

from tests.promises.releases import ROOT

pytestmark = pytest.mark.extended

NUMBERS = b"".join(b"%d\n" % number for number in range(310_000))
OLDER = NUMBERS.replace(b"\n7000\n", b"\nan older line\n")

# Runs a command where only the folder $0 can be written.
READ_ONLY = """
mount --bind "$0" "$0"
findmnt --raw --noheadings --output TARGET | grep -vxF "$0" | while read -r target; do
    mount -o remount,bind,ro "$target" 2>/dev/null
done
! touch /tmp/written 2>/dev/null && ! touch "$1" 2>/dev/null && cd / && exec env -i "$@"
"""


def test_the_wheels_hold_their_packages_and_no_more(full_wheel, client_wheel):
    shared = {"vtsync", "vtsync_codec"}
    for wheel, packages in (full_wheel, shared | {"vtsync_server"}), (client_wheel, shared):
        assert "-cp311-abi3-" in wheel.name
        with zipfile.ZipFile(wheel) as archive:
            paths = archive.namelist()
        assert {path.split("/")[0] for path in paths if ".dist-info/" not in path} == packages
        assert {f"{package}/py.typed" for package in packages} <= set(paths)
        assert any(path.endswith("/LICENSE") for path in paths)
        assert not [path for path in paths if path.endswith((".c", ".pyx"))]


def test_the_client_comes_without_the_servers_libraries(client_alone):
    heavy = {"fastapi", "uvicorn", "obstore", "galois", "numba", "llvmlite", "ziglang", "cython"}
    installed = client_alone.distributions()
    assert not heavy & set(installed)
    assert installed["vtsync-client"] in client_alone.run("vtsync", "--version")


def test_the_client_says_what_to_install_for_the_rest(client_alone, tmp_path):
    (bits := tmp_path / "bits").write_text("01" * 30)
    code = "--alphabet=01", "--edits=2", "--layers=5,3", "--chunk-length=4", "--checks=4"
    code += ("--parity=reed-solomon",)
    no_bucket = {"AWS_EC2_METADATA_DISABLED": "true", "AWS_ENDPOINT_URL": "http://127.0.0.1:1"}
    no_bucket |= {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}
    for command in (
        ["demo"],
        ["publish", bits, "s3://bucket/site"],
        ["encode", bits, *code, "-o", tmp_path / "message"],
    ):
        error = client_alone.run("vtsync", *command, succeeds=False, **no_bucket)
        assert "needs the full distribution" in error
        assert "Traceback" not in error


def test_the_client_publishes_to_a_folder(client_alone, tmp_path):
    copy, site = tmp_path / "copy", tmp_path / "site"
    for version in OLDER, NUMBERS:
        copy.write_bytes(version)
        client_alone.run("vtsync", "publish", copy, site, "numbers")
    copy.write_bytes(OLDER)
    report = client_alone.run("vtsync", "pull", "numbers", copy, "--json", f"--server={site}")
    assert (json.loads(report)["method"], copy.read_bytes()) == ("patch", NUMBERS)


@pytest.mark.parametrize("method", ["patch", "cascade"])
def test_a_pull_needs_no_home_and_writes_only_beside_the_copy(method, full, client_alone, tmp_path):
    isolated = ["unshare", "--map-root-user", "--mount"]
    if subprocess.run([*isolated, "true"], capture_output=True).returncode:
        pytest.skip("This user may not make a mount namespace.")
    (folder := tmp_path / "writable").mkdir()
    copy, new = folder / "numbers.gz", tmp_path / "new.gz"
    copy.write_bytes(gzip.compress(OLDER))
    new.write_bytes(gzip.compress(NUMBERS))
    with full.server(tmp_path / "store") as url:
        for version in [copy, new] if method == "patch" else [new]:
            full.run("vtsync", "push", version, "numbers", f"--server={url}")
        pull = client_alone.root / "bin/vtsync", "pull", "numbers", copy, "--json"
        command = [*isolated, "sh", "-c", READ_ONLY, folder, *pull, f"--server={url}"]
        ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, ran.stderr) == (0, "")
    report = json.loads(ran.stdout)
    assert (report["method"], copy.read_bytes()) == (method, new.read_bytes())
    assert report["bytes_received"] < 5000  # so the archive was unfolded


@pytest.mark.parametrize("versions", ["pinned", "lowest"])
def test_the_full_distribution_works(versions, request, tmp_path):
    venv = request.getfixturevalue("full" if versions == "pinned" else "lowest")
    assert "multilayer" in venv.run("vtsync", "demo")
    # obstore must know our options for a bucket. This sends no request.
    opening = "from vtsync_server._store.bucket import BucketBackend; BucketBackend('s3://bucket')"
    keys = {"AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}
    keys |= {"AWS_EC2_METADATA_DISABLED": "true", "AWS_ENDPOINT_URL": "https://127.0.0.1"}
    venv.run("python", "-c", opening, **keys)

    store, new, copy = tmp_path / "store", tmp_path / "new", tmp_path / "copy"
    new.write_bytes(NUMBERS)
    copy.write_bytes(OLDER)
    with venv.server(store) as url:
        venv.run("vtsync", "push", new, "numbers", VTSYNC_SERVER=url)
        for path, method in (copy, "cascade"), (tmp_path / "fresh", "full"):
            assert f"method {method}" in venv.run(
                "vtsync", "pull", "numbers", path, VTSYNC_SERVER=url
            )
            assert path.read_bytes() == NUMBERS
        venv.run(
            "python", "-c", f"import httpx; httpx.get('{url}/openapi.json').raise_for_status()"
        )
        venv.run("vtsync", "rm", "numbers", VTSYNC_SERVER=url)
    venv.run("vtsync-server", "gc", "--grace=0", f"--store={store}")
    assert "all sound" in venv.run("vtsync-server", "verify", f"--store={store}")


@pytest.fixture
def lowest(new_venv, full_wheel, tmp_path):
    """Each dependency has the lowest version that pyproject.toml allows."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounds = [re.match(r"([\w.-]+)>=([\w.]+)", each) for each in project["dependencies"]]
    assert all(bounds), "Write each dependency as NAME>=VERSION."
    (constraints := tmp_path / "lowest.txt").write_text(
        "".join(f"{bound[1]}=={bound[2]}\n" for bound in bounds)
    )
    return new_venv().install(full_wheel, constraints)
