"""Add a node to the cluster at argv[1]. `ray start` will not do that on loopback alone."""

import signal
import sys

from ray._private.node import Node
from ray._private.parameter import RayParams

parameters = RayParams(
    gcs_address=sys.argv[1],
    node_ip_address="127.0.0.1",
    num_cpus=1,
    num_gpus=0,
    object_store_memory=2**27,
    dashboard_agent_listen_port=0,
    min_worker_port=0,
    max_worker_port=0,
)
print(Node(parameters, head=False).node_id, flush=True)
signal.pause()
