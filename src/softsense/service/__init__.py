"""A sensor in service: on an OPC UA server, or behind HTTP."""
