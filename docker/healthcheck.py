"""Exit with 0 if the server in this container is ready."""

import http.client
import os
import ssl
import sys

port = int(os.environ.get("RTPITCH_PORT") or 8765)
if os.environ.get("RTPITCH_TLS_CERT"):
    # The certificate names the service, not 127.0.0.1.
    context = ssl.create_default_context()
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    connection = http.client.HTTPSConnection("127.0.0.1", port, timeout=4, context=context)
else:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=4)
connection.request("GET", "/healthz")
sys.exit(connection.getresponse().status != 200)
