"""Writing a file whole or not at all."""

import gzip
import os
import re
import secrets
import stat
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from bgnd_core.errors import BgndError, InputError
from bgnd_core.files.text import FilePath

_MOST_LINKS, _MOST_LISTED = 40, 5


def check_writable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Find out now, and not after a long solve, that `path` cannot be written or would destroy an input."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir() or os.path.basename(path) in ("", "."):
            raise InputError(
                f"{path}: this is {'' if target.is_dir() else 'the name of '}a folder; name a file to write"
            )
        if target.is_file() and any(os.path.exists(other) and target.samefile(other) for other in inputs):
            raise InputError(f"{path}: the output would overwrite an input; choose another name")
        if (descriptor := _descriptor(path)) is not None:
            os.write(descriptor, b"")
        # A rename needs no right to the file, and root has every right, so both are asked.
        elif os.path.exists(path) and not (os.access(path, os.W_OK) and os.stat(path).st_mode & 0o222):
            raise InputError(f"{path}: cannot be written, since it is write-protected")
        elif not is_stream(path):
            with _beside(target):
                pass
    except FileNotFoundError:
        raise InputError(f"{path}: cannot be written, since the folder {Path(path).parent} does not exist") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_file(path: FilePath, contents: str | bytes) -> None:
    """Write a file whole or not at all. An older one keeps its owner and mode.

    Args:
        path: The file. It is gzipped if its name ends in `.gz`.
        contents: Text is written as UTF-8.

    Raises:
        InputError: If it cannot be written.
        BgndError: If the writing fails.
    """
    write_atomically(path, [contents if isinstance(contents, bytes) else contents.encode(errors="backslashreplace")])


def write_folder(path: FilePath, files: Mapping[str, str | bytes], inputs: Sequence[FilePath] = ()) -> list[str]:
    """Write some files into a folder, which is made if it is new. None is replaced until all are known to be writable.

    Args:
        path: The folder.
        files: Each file's contents, by its name.
        inputs: Files that must not be replaced.

    Returns:
        A sentence that names any other files which lie there, in a list.

    Raises:
        InputError: If a file cannot be written.
    """
    folder = Path(path)
    if is_standard_output(folder):
        raise InputError("this output is a folder of files; name a folder with -o")
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this output is a folder of files; name a folder with -o")
    try:
        folder.mkdir(exist_ok=True)
        others = sorted(set(os.listdir(folder)) - set(files))
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made or read: {error.strerror}") from None
    for name in files:
        check_writable(folder / name, inputs)
    for name, contents in files.items():
        write_file(folder / name, contents)
    listed = ", ".join(others[:_MOST_LISTED]) + ", …" * (len(others) > _MOST_LISTED)
    return [f"{folder} also holds files that are no part of this output: {listed}"] if others else []


def write_atomically(path: FilePath, chunks: Iterable[bytes]) -> None:
    """Write `chunks`, gzipped if the name ends in `.gz`."""
    with atomic_stream(path) as stream:
        if str(path).lower().endswith(".gz"):
            with gzip.GzipFile("", "wb", compresslevel=3, fileobj=stream, mtime=0) as packer:
                packer.writelines(chunks)
        else:
            stream.writelines(chunks)


@contextmanager
def atomic_stream(path: FilePath) -> Iterator[BinaryIO]:
    """A stream into `path`. Until all that is written is on disk, an older file stays as it is."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    try:
        if is_stream(path):
            descriptor = _descriptor(path)
            with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
                yield stream
            return
        with _beside(target) as (temporary, stream):
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            stream.close()
            temporary.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BgndError(f"{path}: writing failed: {error.strerror}") from None


def is_stream(path: FilePath) -> bool:
    """A device, a pipe or an open descriptor must be written to, and never replaced."""
    return _descriptor(path) is not None or (os.path.exists(path) and not os.path.isfile(path))


def is_standard_output(path: FilePath) -> bool:
    return _descriptor(path) == 1


def _descriptor(path: FilePath) -> int | None:
    """The descriptor that a name such as /dev/stdout stands for. Opened by name, its file would be emptied."""
    name = os.path.abspath(path)
    for _ in range(_MOST_LINKS):
        folder, last = os.path.realpath(os.path.dirname(name)), os.path.basename(name)
        if last.isdecimal() and re.fullmatch(rf"/dev/fd|/proc/{os.getpid()}(/task/\d+)?/fd", folder):
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


@contextmanager
def _beside(target: Path) -> Iterator[tuple[Path, BinaryIO]]:
    """A new file in the same folder, which has the target's owner and mode before it has any contents."""
    temporary = target.with_name(f".bgnd-{secrets.token_hex(6)}.tmp")
    older = target.stat() if target.exists() else None
    try:
        with open(
            temporary, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if older else 0o666)
        ) as stream:
            if older and hasattr(os, "fchown"):
                for owner, group in ((-1, older.st_gid), (older.st_uid, -1)):
                    with suppress(OSError):  # Only root can give a file away.
                        os.fchown(stream.fileno(), owner, group)
                with suppress(OSError):  # Some file systems have no modes.
                    os.fchmod(stream.fileno(), stat.S_IMODE(older.st_mode))
            yield temporary, stream
    finally:
        temporary.unlink(missing_ok=True)
