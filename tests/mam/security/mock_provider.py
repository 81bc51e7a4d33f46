"""`oidc-provider-mock` on loopback, with what it was sent and a way to spoil its answers."""

import threading
import warnings
from contextlib import contextmanager

from authlib.integrations.flask_oauth2.requests import FlaskOAuth2Request


class Provider:
    def __init__(self):
        import flask
        from werkzeug.serving import make_server

        with warnings.catch_warnings(action="ignore"):
            import oidc_provider_mock
        # Its last release for Python 3.11 reads these where an earlier Authlib had them.
        for name in ("redirect_uri", "data"):
            if not hasattr(FlaskOAuth2Request, name):
                moved = property(lambda request, name=name: getattr(request.payload, name))
                setattr(FlaskOAuth2Request, name, moved)

        app = oidc_provider_mock.app(require_nonce=True)
        # By path: the last form posted there, and a function that changes its JSON.
        self.forms, self.changes = {}, {}

        @app.after_request
        def note(response):
            path = flask.request.path
            self.forms[path] = flask.request.form.to_dict()
            if path in self.changes:
                return flask.jsonify(self.changes[path](response.json))
            return response

        self.server = make_server("127.0.0.1", 0, app)
        self.issuer = f"http://127.0.0.1:{self.server.server_port}"
        self.browser = app.test_client()

    def answer(self, address, subject, claims, **form):
        """Authenticate at its page, and return where it sends the browser."""
        self.browser.put(f"{self.issuer}/users/{subject}", json=claims)
        response = self.browser.post(address, data={"sub": subject, **form})
        assert response.status_code == 302, response.text
        return response.location


@contextmanager
def serving():
    provider = Provider()
    thread = threading.Thread(target=provider.server.serve_forever, args=[0.02])
    thread.start()
    try:
        yield provider
    finally:
        provider.server.shutdown()
        thread.join()
