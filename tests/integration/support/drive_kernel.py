"""Runs the cells given as JSON in one Deno kernel, as a front end would, and prints what came back as JSON."""
import json
import queue
import subprocess
import sys

from jupyter_client.manager import start_new_kernel

OUTPUTS = {"stream", "display_data", "update_display_data", "execute_result", "error"}
PATIENCE_SECONDS = 120
# Deno can send a cell's last output after its idle status.
LATE_OUTPUT_SECONDS = 1


def run_cell(manager, client, cell):
    request, stop_on = client.execute(cell["code"], stop_on_error=False), cell.get("stopOn")
    messages, idle = [], False
    while True:
        try:
            message = client.get_iopub_msg(timeout=LATE_OUTPUT_SECONDS if idle else PATIENCE_SECONDS)
        except queue.Empty:
            if idle:
                break
            sys.exit(f"The kernel {'hangs' if manager.is_alive() else 'died'} in:\n{cell['code']}\n{messages[-3:]}")
        if message["parent_header"].get("msg_id") != request:
            continue
        idle = idle or message["content"].get("execution_state") == "idle"
        if message["msg_type"] in OUTPUTS:
            messages.append({"type": message["msg_type"], **message["content"]})
            if stop_on and stop_on in json.dumps(message["content"]):
                stop_on = None
                manager.interrupt_kernel()
    while (reply := client.get_shell_msg(timeout=PATIENCE_SECONDS))["parent_header"].get("msg_id") != request:
        pass
    return {"status": reply["content"]["status"], "messages": messages}


manager, client = start_new_kernel(kernel_name="deno", startup_timeout=PATIENCE_SECONDS, stdout=subprocess.DEVNULL)
try:
    print(json.dumps([run_cell(manager, client, cell) for cell in json.loads(sys.argv[1])]))
finally:
    client.stop_channels()
    manager.shutdown_kernel(now=True)
