"""An S3 server on loopback that can be made to fail."""

import logging
import threading
import uuid
from contextlib import contextmanager

import fsspec
import s3fs
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

KEY, SECRET = "test-key-4f1c", "test-secret-9b7e"


def refusal(status, code):
    """An answer in the form that S3 gives its errors."""

    def application(environ, start_response):
        environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        start_response(f"{status} {code}", [("Content-Type", "application/xml")])
        return [f"<Error><Code>{code}</Code><Message>{code}</Message></Error>".encode()]

    return application


class Server:
    """`interfere(environ)` sees every request, and may return an application that answers in the server's place."""

    def __init__(self):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._moto, self._turn = DomainDispatcherApplication(create_backend_app), threading.Lock()
        self.interfere, self.port = lambda environ: None, 0
        self.start()
        self.env = {
            "AWS_ACCESS_KEY_ID": KEY,
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{self.port}",
            "AWS_ENDPOINT_URL_S3": f"http://127.0.0.1:{self.port}",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_DEFAULT_REGION": "us-east-1",
        }

    def serve(self, environ, start_response):
        with self._turn:  # moto's conditional write is atomic, as S3's is, only if requests take turns
            return list(self._moto(environ, start_response))

    def start(self):
        def application(environ, start_response):
            return (self.interfere(environ) or self.serve)(environ, start_response)

        self._http = make_server("127.0.0.1", self.port, application, threaded=True)
        self.port = self._http.server_port
        threading.Thread(target=self._http.serve_forever, args=(0.01,), daemon=True).start()

    def stop(self):
        """Connections are refused from now on. The objects are kept."""
        self._http.shutdown()
        self._http.server_close()


@contextmanager
def serving(monkeypatch):
    """A server with an empty bucket at `url`, which is the only one that this process and its children can reach."""
    server = Server()
    for name, value in server.env.items():
        monkeypatch.setenv(name, value)
    # fsspec keeps its clients by their options, so this also keeps out those of earlier servers.
    monkeypatch.setitem(fsspec.config.conf, "s3", {"endpoint_url": server.env["AWS_ENDPOINT_URL"]})
    server.bucket = f"jobs-{uuid.uuid4().hex[:8]}"
    server.url, server.files = f"s3://{server.bucket}", s3fs.S3FileSystem(use_listings_cache=False)
    try:
        server.files.call_s3("create_bucket", Bucket=server.bucket)
        yield server
    finally:
        server.stop()
