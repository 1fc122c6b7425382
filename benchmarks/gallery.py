"""Draw the figures of docs/examples.md, by its own commands: `python -m benchmarks.gallery`."""

import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image

from benchmarks.pages import DOCS

_ENTRY = re.compile(r"```sh\nvpswipt (run .*?) --out out/\S+ +# (\S+)\n```\n\n<img src=\"(.*?)\"")

if __name__ == "__main__":
    for command, figure, picture in _ENTRY.findall((DOCS / "examples.md").read_text("utf-8")):
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            arguments = [sys.executable, "-m", "vpswipt", *shlex.split(command), "--out", out]
            subprocess.run(arguments, cwd=DOCS.parent, check=True, stdout=subprocess.DEVNULL)
            print(f"{command}: {time.perf_counter() - start:.0f} s", flush=True)
            Image.open(Path(out, figure)).convert("RGB").quantize(128).save(DOCS / picture)
