"""A web server of the tests' own on loopback, which can misbehave, ask for a password or proxy."""

import base64
import ssl
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class _Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append(self.path)
        self.path = urlsplit(self.path).path  # as a proxy, it answers from its own folder
        given = self.headers.get("Authorization", "").removeprefix("Basic ")
        faults = server.faults.get(self.path.rpartition("/")[2])
        if server.login and base64.b64decode(given).decode() != server.login:
            self.send_error(401)
        elif not faults:
            super().do_GET()
        elif (fault := faults.pop(0)) == "cut":
            with self.send_head() as body:
                self.wfile.write(body.read(5))
        else:
            self.send_error(fault)

    def log_message(self, *_):
        pass


def certificate(folder):
    """A self-signed certificate for 127.0.0.1, with its key in the same file."""
    key, public = folder / "key.pem", folder / "public.pem"
    command = "openssl req -x509 -nodes -days 2 -newkey rsa:2048 -subj /CN=loopback -addext"
    names = "subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*command.split(), names, "-keyout", key, "-out", public], check=True, capture_output=True
    )
    (both := folder / "certificate.pem").write_text(key.read_text() + public.read_text())
    return both


@contextmanager
def serve(folder, tls=None, client_certificate=None, login=None):
    """`faults` maps a file's name to its next replies: an HTTP status, or "cut" for a part."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=folder)) as server:
        if tls:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(tls)
            if client_certificate:
                context.verify_mode = ssl.CERT_REQUIRED
                context.load_verify_locations(client_certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        server.asked, server.faults, server.login = [], {}, login
        server.host = f"127.0.0.1:{server.server_port}"
        server.url = f"{'https' if tls else 'http'}://{server.host}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
