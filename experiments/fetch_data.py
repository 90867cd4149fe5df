#!/usr/bin/env python3
"""Downloads the public data by its pinned addresses, and checks each file's SHA-256.

A file appears only when it is whole and right, and one that is already there is not fetched again.
"""

import argparse
import csv
import hashlib
import http.client
import re
import sys
import urllib.request
from pathlib import Path

HERE = Path(__file__).resolve().parent
TIMEOUT_S = 60
# Far above any file in the list, so that a wrong address cannot fill the disk.
MAX_BYTES = 256 << 20


class Refused(Exception):
    """A file that cannot be kept, with the cause and the remedy."""


def read_sources(path):
    """The rows of the list, each with a `file`, a `url` and a `sha256`."""
    rows = []
    with open(path, newline="", encoding="utf-8-sig") as file:
        reader = csv.DictReader(file)
        for row in reader:
            name, url, sha256 = (row.get(column) or "" for column in ("file", "url", "sha256"))
            if not name or Path(name).is_absolute() or ".." in Path(name).parts:
                cause = "`file` must be a path within the data folder"
            elif not url.startswith(("https://", "http://")):
                cause = "`url` must start with https:// or http://"
            elif not re.fullmatch("[0-9a-fA-F]{64}", sha256):
                cause = "`sha256` must be 64 hexadecimal digits"
            else:
                rows.append((name, url, sha256.lower()))
                continue
            raise Refused(f"line {reader.line_num}: {cause}")
    if not rows:
        raise Refused("it lists no file")
    return rows


def download(url):
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_S) as response:
            contents = response.read(MAX_BYTES + 1)
            missing = response.length
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise Refused(f"cannot download {url}: {error}; run this again to retry") from error
    if len(contents) > MAX_BYTES:
        raise Refused(f"{url} is over {MAX_BYTES >> 20} MiB; check the address")
    if missing:
        raise Refused(f"the download of {url} was cut short; run this again to retry")
    return contents


def fetch(path, url, sha256):
    """Makes `path` the listed file, and says what that took."""
    if path.exists():
        if hashlib.sha256(path.read_bytes()).hexdigest() == sha256:
            return "already here"
        raise Refused("it is here with another SHA-256; move it away, and run this again")
    contents = download(url)
    found = hashlib.sha256(contents).hexdigest()
    if found != sha256:
        raise Refused(f"{url} has the SHA-256 {found}, not {sha256}, so it is not kept; retry, or check the list")
    path.parent.mkdir(parents=True, exist_ok=True)
    # The dot hides it from a study's glob.
    partial = path.with_name(f".{path.name}.partial")
    partial.write_bytes(contents)
    partial.replace(path)
    return "downloaded"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sources", type=Path, default=HERE / "sources.csv", help="the list [default: the one beside this script]")
    parser.add_argument("--out", type=Path, default=HERE.parent / "data", help="the folder [default: data, which git ignores]")
    arguments = parser.parse_args()
    try:
        sources = read_sources(arguments.sources)
    except (Refused, OSError, UnicodeError, csv.Error) as error:
        parser.error(f"{arguments.sources}: {error}")
    failures = 0
    for name, url, sha256 in sources:
        try:
            print(f"{name}: {fetch(arguments.out / name, url, sha256)}", flush=True)
        except (Refused, OSError) as error:
            failures += 1
            print(f"error: {name}: {error}", file=sys.stderr)
    if failures:
        sys.exit(f"{failures} of {len(sources)} files are missing or wrong")


if __name__ == "__main__":
    main()
