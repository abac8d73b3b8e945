"""The service under load, on loopback. Each scenario starts its own servers and stops by itself."""
