import socket


def test_serve_says_why_it_cannot_start(site):
    assert "migrate" in site.run("serve", status=1).stderr
    site.run("migrate")

    with socket.create_server(("127.0.0.1", 0)) as taken:
        refusal = site.run("serve", "--port", str(taken.getsockname()[1]), status=1).stderr

    assert "--port" in refusal and "Traceback" not in refusal
