"""Limit laws of W(1) / b(B), from which critical values come."""
