"""Runs the notebook on standard input in the Deno kernel, in the given folder, and prints it with its outputs."""
import asyncio
import sys

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError


class PatientClient(NotebookClient):
    """Deno can send a cell's last output after its idle status, where nbclient would stop listening."""

    async def _async_poll_output_msg(self, parent_msg_id, cell, cell_index):
        await super()._async_poll_output_msg(parent_msg_id, cell, cell_index)
        while True:
            try:
                message = await asyncio.wait_for(self.kc.iopub_channel.get_msg(), 0.3)
            except asyncio.TimeoutError:
                return
            if message["parent_header"].get("msg_id") == parent_msg_id and message["msg_type"] != "status":
                self.process_message(message, cell, cell_index)


def is_finished_progress_bar(output):
    return output.output_type == "display_data" and not any(output.data.values())


notebook = nbformat.reads(sys.stdin.read(), as_version=4)
client = PatientClient(notebook, kernel_name="deno", timeout=900, iopub_timeout=60, record_timing=False)
try:
    client.execute(cwd=sys.argv[1])
except CellExecutionError as error:
    sys.exit(str(error))
for cell in notebook.cells:
    if cell.cell_type == "code":
        cell.outputs = [output for output in cell.outputs if not is_finished_progress_bar(output)]
        if any(output.output_type == "error" for output in cell.outputs):
            sys.exit(f"A cell failed:\n{cell.source}\n{cell.outputs}")
nbformat.write(notebook, sys.stdout)
