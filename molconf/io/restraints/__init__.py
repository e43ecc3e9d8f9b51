"""Restraint formats. Each module recognises, reads and, where it can, writes one."""
