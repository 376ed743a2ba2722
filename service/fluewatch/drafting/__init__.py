"""Drafting a plant file from an export."""
