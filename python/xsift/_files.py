"""The files that a Spark job names: on the local file system, or on any that `pyarrow.fs` has."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from urllib.parse import unquote, urlsplit

from pyarrow import fs

from ._run import Source

# As in the command's walk of a directory.
_XML = re.compile(r"(?!\._).*\.xml(\.(gz|bz2|xz|zst|zip))?", re.IGNORECASE | re.DOTALL)
_WILDCARD = re.compile(r"[*?[]")


@dataclass(frozen=True)
class File:
    name: str
    """As messages show it."""
    path: str
    system: fs.FileSystem | None
    """None for the local one, whose files the engine reads by itself."""

    @contextmanager
    def open(self) -> Iterator[Source]:
        if self.system is None:
            yield self.path
        else:
            with self.system.open_input_file(self.path) as file:
                yield _Named(file, self.name)


class _Named:
    """A pyarrow file has no name, and cannot be given one."""

    def __init__(self, file: "fs.NativeFile", name: str) -> None:
        self.name, self.seek, self._file = name, file.seek, file

    def read(self, size: int, /) -> bytes:
        return bytes(self._file.read(size))


def find(location: str, pattern: str | None) -> tuple[list[File], int]:
    """The files at a path, URI or glob, in name order, and how many in directories were passed over as not XML.

    `pattern` chooses among the files of directories, by name.
    """
    system, path, prefix = _resolve(location)
    lister = system or fs.LocalFileSystem()
    named = lister.get_file_info(path)
    matches = [named] if named.type != fs.FileType.NotFound else _expand(lister, path)
    if not matches:
        raise FileNotFoundError(f"{location}: no such file or directory")
    paths, passed_over = [], 0
    for match in matches:
        if match.is_file:
            paths.append(match.path)
            continue
        inside = [each for each in lister.get_file_info(fs.FileSelector(match.path, recursive=True)) if each.is_file]
        wanted = [
            each.path
            for each in inside
            if (fnmatchcase(each.base_name, pattern) if pattern else _XML.fullmatch(each.base_name))
        ]
        paths += sorted(wanted)
        passed_over += 0 if pattern else len(inside) - len(wanted)
    return [File(prefix + each, each, system) for each in paths], passed_over


def _resolve(location: str) -> tuple[fs.FileSystem | None, str, str]:
    """The file system, the path in it, and what stands before a path in a name."""
    if not re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+:/", location):
        return None, os.path.abspath(location), ""
    parts = urlsplit(location)
    if parts.scheme == "file":
        return None, unquote(re.sub("^file:(//[^/]*)?", "", location)), ""
    # Hadoop's name for it.
    system, path = fs.FileSystem.from_uri(re.sub("^s3a:", "s3:", location))
    # A name has no user and no query, since they may hold secrets.
    return system, path, f"{parts.scheme}://{parts.netloc.rpartition('@')[2] if path.startswith('/') else ''}"


def _expand(system: fs.FileSystem, pattern: str) -> list[fs.FileInfo]:
    wildcard = _WILDCARD.search(pattern)
    if not wildcard:
        return []
    base = pattern[: wildcard.start()].rpartition("/")[0]
    found = [system.get_file_info(base or "/")]
    for part in filter(None, pattern[len(base) :].split("/")):
        folders = [each.path for each in found if each.type == fs.FileType.Directory]
        children = (child for folder in folders for child in system.get_file_info(fs.FileSelector(folder)))
        # As in a shell, a wildcard passes over hidden files, such as Hadoop's checksums.
        visible = (child for child in children if part.startswith(".") or not child.base_name.startswith("."))
        found = [child for child in visible if fnmatchcase(child.base_name, part)]
    return sorted(found, key=lambda each: each.path)
