"""A sensor in IEC 61131-3 Structured Text."""
