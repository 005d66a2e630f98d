"""The measurements of `sar-gym speed`."""
