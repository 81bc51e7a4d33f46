"""`oidc-provider-mock` on loopback, with what it was sent and a way to spoil its answers."""

import threading
import warnings
from contextlib import contextmanager
from functools import cache

import flask
from authlib.integrations.flask_oauth2.requests import FlaskOAuth2Request
from joserfc.jwk import RSAKey
from werkzeug.serving import make_server


def _mock():
    """It was written for an earlier Authlib than MaM's."""
    with warnings.catch_warnings(action="ignore"):
        import oidc_provider_mock
        from oidc_provider_mock._app import AuthorizationCode, OpenIDCode, storage
    FlaskOAuth2Request.redirect_uri = property(lambda request: request.payload.redirect_uri)
    FlaskOAuth2Request.data = property(lambda request: request.payload.data)
    # Each test says when the person authenticated, if at all.
    AuthorizationCode.get_auth_time = lambda _: None
    # Its last release for Python 3.11 lacks these too.
    if "get_client_claims" not in vars(OpenIDCode):
        OpenIDCode.get_client_claims = lambda *_: {"iss": flask.request.host_url.rstrip("/")}
        # Loading a private key is slow, so it is done once.
        load = cache(lambda key: RSAKey.import_key(key.as_dict(is_private=True)))
        OpenIDCode.resolve_client_private_key = lambda *_: load(storage.jwk)
    return oidc_provider_mock


class Provider:
    def __init__(self):
        app = _mock().app(require_nonce=True)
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
        assert response.location, response.text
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
