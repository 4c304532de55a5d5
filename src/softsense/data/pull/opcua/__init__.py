"""The history of an OPC UA server, as a source."""
