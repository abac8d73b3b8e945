"""Messages and options: all that a client and the server share. docs/protocol.md describes them."""
