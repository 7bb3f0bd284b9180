"""Several hosts on this machine, between which Open MPI talks over TCP, on a link whose delay can be set."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import relay
from harness import BENCHES, Unavailable, finish, start

NEEDS = "Linux, `ip` (iproute2), `nsenter` (util-linux), /dev/net/tun, and either root or user namespaces"

# In place of ssh.
REMOTE_SHELL = """#!/bin/sh
host=$(dirname "$0")/$1
shift
exec nsenter --net="$host.net" --uts="$host.uts" sh -c "$*"
"""

# So long that the latency hardly counts.
LONG_MESSAGE_BYTES = 1 << 21


@dataclass
class Hosts:
    count: int
    folder: Path
    relay: subprocess.Popen[str]

    def set_delay(self, seconds: float) -> None:
        """What the link adds to its own latency, each way."""
        assert self.relay.stdin and self.relay.stdout and self.relay.stderr
        with contextlib.suppress(BrokenPipeError):
            os.write(self.relay.stdin.fileno(), f"{seconds}\n".encode())
        if not self.relay.stdout.readline():
            raise Unavailable(
                f"cannot make {self.count} hosts: {self.relay.stderr.read().strip()}\n  they need {NEEDS}"
            )

    def launcher(self, ranks: int) -> list[str]:
        """mpirun on the first host. The ranks fill one host after another, in equal shares."""
        first = self.folder / relay.address(0)
        user = self.folder / "user"
        as_user = [f"--user={user}", "--preserve-credentials"] if user.is_symlink() else []
        settings = {
            "TMPDIR": self.folder,
            "OMPI_MCA_btl": "self,vader,tcp",
            "OMPI_MCA_btl_vader_backing_directory": self.folder,
            "OMPI_MCA_btl_tcp_if_include": relay.DEVICE,
            "OMPI_MCA_oob_tcp_if_include": relay.DEVICE,
            "OMPI_MCA_plm_rsh_agent": self.folder / "shell",
            "PRTE_MCA_plm_ssh_agent": self.folder / "shell",
        }
        share = ranks // self.count
        slots = ",".join(f"{relay.address(host)}:{share}" for host in range(self.count))
        enter = ["nsenter", *as_user, f"--net={first}.net", f"--uts={first}.uts"]
        environment = ["env", *(f"{name}={value}" for name, value in settings.items())]
        return [*enter, *environment, "mpirun", "--host", slots, "--map-by", f"ppr:{share}:node"]

    def one_way_seconds(self, length: int) -> float:
        """Of an MPI message of this length in bytes, from one host to another."""
        program = self.folder / "ping-pong"
        if not program.exists():
            finish(start(["mpicc", "-O2", BENCHES / "ping_pong.c", "-o", program]))
        return float(finish(start([program, str(length)], self.count, self.launcher(self.count))))

    def latency(self) -> float:
        """Measured, one way, in seconds."""
        return self.one_way_seconds(8)

    def bandwidth(self) -> float:
        """Measured, in bytes a second."""
        return LONG_MESSAGE_BYTES / self.one_way_seconds(LONG_MESSAGE_BYTES)


@contextlib.contextmanager
def make_hosts(count: int) -> Iterator[Hosts]:
    """With no added delay."""
    if not shutil.which("nsenter"):
        raise Unavailable(f"cannot make {count} hosts: nsenter is missing\n  they need {NEEDS}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "shell").write_text(REMOTE_SHELL)
        (folder / "shell").chmod(0o755)
        command = [sys.executable, "-B", relay.__file__, name, str(count)]
        pipe = subprocess.PIPE
        # In a session of its own, so that it outlives a signal to this process's group, and clears away.
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True, start_new_session=True) as link:
            hosts = Hosts(count, folder, link)
            hosts.set_delay(0)
            yield hosts
