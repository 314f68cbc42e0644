"""Sends one UDP datagram on each of the two on-demand paths to a host.

Usage: python3 request_path.py ADDRESS PORT. Setting an IP option takes root or CAP_NET_RAW.
"""

import socket
import sys

REQUEST, LENGTH, NOP = 155, 3, 1


def send(address: str, port: int, selector: int, text: str) -> None:
    option = bytes([REQUEST, LENGTH, selector, NOP])
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.IPPROTO_IP, socket.IP_OPTIONS, option)
        sender.sendto(text.encode(), (address, port))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    for selector, path in enumerate("ab"):
        send(sys.argv[1], int(sys.argv[2]), selector, f"on path {path}")
