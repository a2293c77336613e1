"""The services of docker-compose.yml run here as local processes, for want of a Docker engine.

Commands, environments, health checks and the order of starting are the files' own. Only hosts,
ports and paths are rewritten, so that everything stays on loopback and in a scratch folder.
"""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import yaml

from tests.server.support import wait_until

ROOT = Path(__file__).parents[2]


def image_instruction(name):
    """Return the argument list of the Dockerfile's last instruction of this name."""
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return json.loads(re.findall(rf"^{name} .*?(\[.*\])$", text, re.MULTILINE)[-1])


class Compose:
    def __init__(self, folder):
        self.folder = folder
        self.services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
        self.processes = {}
        with ExitStack() as held:
            free = (socket.create_server(("127.0.0.1", 0)) for _ in self.services)
            ports = [held.enter_context(each).getsockname()[1] for each in free]
        self.ports = dict(zip(self.services, ports, strict=True))

    def url(self, name):
        return f"http://127.0.0.1:{self.ports[name]}"

    def output(self, name):
        return (self.folder / name / "stdout").read_text()

    def log(self, name):
        return (self.folder / name / "stderr").read_text()

    def up(self, *names):
        """Start services, after those that they depend on."""
        needs = {
            n: c for name in names for n, c in self.services[name].get("depends_on", {}).items()
        }
        if needs:
            self.up(*needs)
        for needed, condition in needs.items():
            self._await(needed, condition["condition"])
        for name in names:
            if name not in self.processes:
                self._start(name)

    def finish(self, name):
        assert self.processes[name].wait(300) == 0, self.log(name)

    def down(self):
        for process in self.processes.values():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # The group is the one made for it.
            process.wait()

    def _await(self, name, condition):
        if condition == "service_completed_successfully":
            self.finish(name)
            return
        assert condition == "service_healthy"
        own_check = self.services[name].get("healthcheck")
        check = own_check["test"][1:] if own_check else image_instruction("HEALTHCHECK")
        wait_until(lambda: self.is_listening(name))
        subprocess.run(self._words(name, check), env=self._environment(name), check=True)

    def is_listening(self, name):
        assert self.processes[name].poll() is None, self.log(name)
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.ports[name])) == 0

    def _start(self, name):
        service, home = self.services[name], self.folder / name
        (home / "tmp").mkdir(parents=True)
        if "./deploy:/deploy:ro" in service.get("volumes", []):
            (home / "deploy").mkdir()
            for file in re.findall(r"deploy/\S+", service["command"]):
                (home / file).write_text(self._localise(name, (ROOT / file).read_text()))
        command = self._words(name, service.get("entrypoint") or service["command"])
        if command[0] == "nginx":
            command += ["-g", "master_process off;"]  # Its workers would run as another user.
        with (home / "stdout").open("w") as stdout, (home / "stderr").open("w") as stderr:
            self.processes[name] = subprocess.Popen(
                command,
                cwd=home,
                env=self._environment(name),
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )

    def _words(self, name, command):
        words = shlex.split(self._localise(name, command)) if isinstance(command, str) else command
        return words if isinstance(command, str) else [self._localise(name, word) for word in words]

    def _environment(self, name):
        declared = self.services[name].get("environment", {})
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        local = {key: self._localise(name, value) for key, value in declared.items()}
        return os.environ | local | {"PATH": path}

    def _localise(self, name, text):
        def port_of(service, port):
            # A wrong port in the files must fail here as it would in a container.
            assert int(port) == self._declared_port(service), (service, port)
            return self.ports[service]

        def address(match):
            host, port = match.groups()
            return f"127.0.0.1:{port_of(name if host[0].isdigit() else host, port)}"

        hosts = "|".join(map(re.escape, [*self.services, "0.0.0.0", "127.0.0.1"]))
        text = re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", text)
        text = re.sub(rf"\b({hosts}):(\d+)", address, text).replace("0.0.0.0", "127.0.0.1")
        text = re.sub(r"--port (\d+)", lambda match: f"--port {port_of(name, match[1])}", text)
        assert set(re.findall(r"http://([^/:]+):\d", text)) <= {"127.0.0.1"}, text
        return re.sub(r"(?<= )/(data|deploy|tmp)\b", rf"{self.folder / name}/\1", text)

    def _declared_port(self, name):
        service = self.services[name]
        found = re.search(r"--port (\d+)", service.get("entrypoint") or service["command"])
        return int(found[1] if found else service["ports"][0].split(":")[-1])
