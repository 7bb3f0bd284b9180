"""Makes hosts on this machine, and carries their packets, each after a delay: relay.py FOLDER HOSTS

A host is a network namespace with a host name and a TUN device. FOLDER gets links to the namespaces, for nsenter. They
have no other name. When the relay ends, it ends the processes in them and removes FOLDER, so nothing is left.

Each line of standard input is a new delay, in seconds, and is echoed once it holds. The relay ends with its input.
"""

import contextlib
import ctypes
import fcntl
import os
import select
import shutil
import signal
import socket
import struct
import subprocess
import sys
import time
from collections import deque
from pathlib import Path

# Set aside for examples by RFC 5737. No packet can leave the hosts anyway.
SUBNET = "192.0.2.0/24"
DEVICE = "cable"
# Most messages fit one packet, so the relay takes little time from the ranks.
PACKET_BYTES = 65535

# From the kernel's headers.
CLONE_NEWUTS = 0x04000000
CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000
TUNSETIFF = 0x400454CA
IFF_TUN = 0x0001
IFF_NO_PI = 0x1000


def address(host: int) -> str:
    return SUBNET.replace("0/24", str(host + 1))


def unshare(namespaces: int) -> None:
    if ctypes.CDLL(None, use_errno=True).unshare(namespaces):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), "unshare")


def publish(kind: str, link: Path) -> None:
    """Holds this process's present namespace of that kind open, under the name of the link."""
    link.symlink_to(f"/proc/{os.getpid()}/fd/{os.open(f'/proc/self/ns/{kind}', os.O_RDONLY)}")


def enter_user_namespace(folder: Path) -> None:
    """There, an ordinary user may make the others."""
    maps = {"setgroups": "deny", "uid_map": f"0 {os.geteuid()} 1", "gid_map": f"0 {os.getegid()} 1"}
    unshare(CLONE_NEWUSER)
    for name, text in maps.items():
        Path("/proc/self", name).write_text(text)
    publish("user", folder / "user")


def make_host(folder: Path, host: int) -> int:
    """Returns the far end of its device."""
    unshare(CLONE_NEWNET | CLONE_NEWUTS)
    socket.sethostname(f"host-{host + 1}")
    for kind in ("net", "uts"):
        publish(kind, folder / f"{address(host)}.{kind}")
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", DEVICE.encode(), IFF_TUN | IFF_NO_PI))
    commands = [
        "link set lo up",
        f"link set {DEVICE} up mtu {PACKET_BYTES}",
        f"address add {address(host)}/24 dev {DEVICE} noprefixroute",
        # A paced sender, as with BBR, would add a delay of its own.
        f"route add {SUBNET} dev {DEVICE} congctl reno",
    ]
    path = os.environ["PATH"] + ":/usr/sbin:/sbin"
    subprocess.run(["ip", "-batch", "-"], input="\n".join(commands), text=True, env={"PATH": path}, check=True)
    return device


def relay(devices: dict[bytes, int]) -> None:
    """Between the devices, which are listed by their IPv4 addresses."""
    delay = 0.0
    under_way: deque[tuple[float, int, bytes]] = deque()
    sources = [sys.stdin.fileno(), *devices.values()]
    while True:
        wait = max(under_way[0][0] - time.monotonic(), 0) if under_way else None
        for source in select.select(sources, [], [], wait)[0]:
            if source != sys.stdin.fileno():
                due = time.monotonic() + delay
                packet = os.read(source, PACKET_BYTES)
                if destination := devices.get(packet[16:20]):
                    under_way.append((due, destination, packet))
            elif line := sys.stdin.readline():
                delay = float(line)
                print(delay, flush=True)
            else:
                return
        while under_way and under_way[0][0] <= time.monotonic():
            os.write(*under_way.popleft()[1:])


def clear_away(folder: Path) -> None:
    """Ranks that have lost the link would wait for each other for ever."""
    hosts = {link.stat().st_ino for link in folder.glob("*.net")}
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if (process / "ns" / "net").stat().st_ino in hosts and int(process.name) != os.getpid():
                os.kill(int(process.name), signal.SIGKILL)
    shutil.rmtree(folder, ignore_errors=True)


def main(folder: Path, hosts: int) -> None:
    # Waiting ranks keep every core busy. Without this priority, the delay is only less even.
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    try:
        if os.geteuid() != 0:
            enter_user_namespace(folder)
        devices = {socket.inet_aton(address(host)): make_host(folder, host) for host in range(hosts)}
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(str(error))
    try:
        relay(devices)
    finally:
        clear_away(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
