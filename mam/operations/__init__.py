"""Running an installation: backups, health, logs and the web server."""
