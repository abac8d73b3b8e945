"""Runs the page's modules in Node, laid out as the server serves them."""

import json
import shutil
import subprocess
from pathlib import Path

from tests.support import require

CLIENTS = Path(__file__).parents[2] / "clients"
_PROGRAM = """
import {{ readFileSync, writeFileSync }} from "node:fs";
const given = JSON.parse(readFileSync(0, "utf8"));
const save = async (path, blob) => writeFileSync(path, Buffer.from(await blob.arrayBuffer()));
// Some releases of Node take Windows-1252 for Latin-1, except in a stream.
const {{ decode }} = TextDecoder.prototype;
TextDecoder.prototype.decode = function (bytes) {{
    return decode.call(this, bytes, {{ stream: this.encoding === "windows-1252" }});
}};
{imports}
console.log(JSON.stringify(await (async () => {{ {body} }})() ?? null));
"""


class Node:
    def __init__(self, folder):
        self._folder = shutil.copytree(CLIENTS / "web", folder / "web")
        shutil.copy(CLIENTS / "js" / "rtpitch.js", self._folder)
        (self._folder / "package.json").write_text('{"type": "module"}')

    def run(self, imports, body, **given):
        """Return what the JavaScript in `body` returns. `imports` maps modules to the names that it needs."""
        lines = [f'import {{ {names} }} from "./{module}.js";' for module, names in imports.items()]
        program = _PROGRAM.format(imports="\n".join(lines), body=body)
        command = [require("node"), "--input-type=module", "--eval", program]
        done = subprocess.run(
            command, cwd=self._folder, input=json.dumps(given, default=str), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)
