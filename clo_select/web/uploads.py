"""The files that the user has handed over, which are the only ones that a deal may read."""

import os
import re
from collections.abc import AsyncIterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkstemp
from typing import Any

from clo_select.deal.deal import Deal
from clo_select.errors import InputError
from clo_select.tape.formats import input_limits
from clo_select.text import excerpt

_UNSAFE_NAME = re.compile(r'[\x00-\x1f/\\:*?"|]|^[. ]|[. ]$|^-?$|(?i:^(con|prn|aux|nul|com\d|lpt\d)(\.|$))')
_LONGEST_NAME = 200  # bytes


@dataclass(frozen=True)
class Uploads:
    folder: Path

    def names(self) -> list[str]:
        return sorted(path.name for path in self.folder.iterdir() if not path.name.startswith("."))

    async def receive(self, name: str, content: AsyncIterable[bytes], most: int) -> Path:
        """Store a file whole or not at all."""
        if _UNSAFE_NAME.search(name) or len(name.encode(errors="replace")) > _LONGEST_NAME:
            raise InputError(f'A file cannot be kept under the name "{excerpt(name)}". Rename it.')
        handle, partial = mkstemp(prefix=".", dir=self.folder)
        try:
            with os.fdopen(handle, "wb") as file:
                async for chunk in content:
                    input_limits.require_at_most(name, file.tell() + len(chunk), most, "bytes")
                    file.write(chunk)
            return Path(partial).replace(self.folder / name)
        finally:
            Path(partial).unlink(missing_ok=True)

    def deal(self, sections: Mapping[str, Any]) -> Deal:
        """The deal, provided that every file that it names is here. Checking a deal opens none of them."""
        deal = Deal.from_dict(sections, folder=self.folder)
        here = {self.folder / name for name in self.names()}
        for path in deal.files():
            if path not in here:
                named = self.without_folder(str(path))
                renaming = "" if named == path.name else f', and name it in the deal as plain "{path.name}"'
                raise InputError(
                    f'The deal names the file "{named}", and the page reads only what it is given. '
                    f"Add that file under Deal file{renaming}."
                )
        return deal

    def without_folder(self, message: str) -> str:
        """Users know their files by name alone."""
        return message.replace(f"{self.folder}{os.sep}", "") if self.folder.is_absolute() else message
