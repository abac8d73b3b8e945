"""The websocket service. docs/protocol.md describes what it says on the wire."""
