"""Suffix arrays, which find and count phrases of any length."""
